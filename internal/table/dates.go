package table

import (
	"errors"
	"fmt"
	"math"
	"strings"
	"time"

	"github.com/xuri/nfp"
)

// A workbook stores a date as a number of days, which only the cell's format tells from any other number. This file
// spells such numbers after ISO 8601, whatever the language of the format.

// timeShape says which parts of a time a format shows.
type timeShape uint8

const (
	showsDate timeShape = 1 << iota
	showsClock
	// showsElapsed is a duration, whose hours may pass 24.
	showsElapsed
	showsFraction
	notTime timeShape = 0
)

// styleSheet is what the styles of a workbook say of numbers.
type styleSheet struct {
	Formats []struct {
		ID   int    `xml:"numFmtId,attr"`
		Code string `xml:"formatCode,attr"`
	} `xml:"numFmts>numFmt"`
	Styles []struct {
		Format int `xml:"numFmtId,attr"`
	} `xml:"cellXfs>xf"`
}

// readTimeShapes returns the shape of each style of a workbook, which need not have any.
func readTimeShapes(a *archive, part string) ([]timeShape, error) {
	if !a.has(part) {
		return nil, nil
	}
	styles, err := decodePart[styleSheet](a, part)
	if err != nil {
		return nil, err
	}
	custom := map[int]timeShape{}
	for _, format := range styles.Formats {
		custom[format.ID] = shapeOfCode(format.Code)
	}
	shapes := make([]timeShape, len(styles.Styles))
	for i, style := range styles.Styles {
		shape, isCustom := custom[style.Format]
		if !isCustom {
			shape = builtInShape(style.Format)
		}
		shapes[i] = shape
	}
	return shapes, nil
}

// builtInShape knows the formats that a workbook need not spell out. Those from 27 to 36 and from 50 on are Asian.
func builtInShape(id int) timeShape {
	within := func(low, high int) bool { return low <= id && id <= high }
	switch {
	case id == 46 || id == 79:
		return showsElapsed
	case id == 47 || id == 80:
		return showsClock | showsFraction
	case id == 22 || id == 77:
		return showsDate | showsClock
	case within(18, 21) || within(32, 35) || id == 45 || within(75, 78):
		return showsClock
	case within(14, 17) || within(27, 36) || within(50, 58) || within(71, 74) || id == 81:
		return showsDate
	}
	return notTime
}

// shapeOfCode reads the first section of a format such as "d/m/yy h:mm".
func shapeOfCode(code string) (shape timeShape) {
	parser := nfp.NumberFormatParser()
	sections := parser.Parse(code)
	if len(sections) == 0 {
		return notTime
	}
	hasM, hasZeros := false, false
	for _, token := range sections[0].Items {
		switch letters := strings.ToLower(token.TValue); {
		case token.TType == nfp.TokenTypeElapsedDateTimes:
			shape |= showsElapsed
		case token.TType == nfp.TokenTypeZeroPlaceHolder:
			hasZeros = true
		case token.TType != nfp.TokenTypeDateTimes:
		case strings.ContainsAny(letters, "hs/"):
			shape |= showsClock
		case strings.ContainsAny(letters, "dy"):
			shape |= showsDate
		case strings.Contains(letters, "m"):
			hasM = true
		}
	}
	// m is minutes beside hours or seconds, and else months.
	if hasM && shape == notTime {
		shape = showsDate
	}
	if hasZeros && shape&(showsClock|showsElapsed) != 0 {
		shape |= showsFraction
	}
	return shape
}

const clockLayout = "15:04:05.999"

// spellTime rounds a number of days to seconds, or to milliseconds if the format shows them. It reports whether the
// number is a time at all.
func spellTime(days float64, shape timeShape, from1904 bool) (text string, fits bool) {
	const perDay, mostDays = 24 * 60 * 60 * 1000, 3_000_000
	if math.Abs(days) > mostDays {
		return "", false
	}
	unit := 1000.0
	if shape&showsFraction != 0 {
		unit = 1
	}
	milliseconds := int64(math.Round(days*perDay/unit) * unit)
	if shape&showsElapsed != 0 || days < 0 && shape&showsDate == 0 {
		return spellDuration(milliseconds), true
	}
	// Day 0 is a date only if days count from 1904.
	if 0 <= days && days < 1 && (shape&showsDate == 0 || !from1904) {
		return time.UnixMilli(milliseconds).UTC().Format(clockLayout), true
	}
	// Excel takes 1900 for a leap year, so its days before the 60th count from a day later.
	start, day := time.Date(1899, 12, 30, 0, 0, 0, 0, time.UTC), milliseconds/perDay
	if from1904 {
		start = time.Date(1904, 1, 1, 0, 0, 0, 0, time.UTC)
	} else if 1 <= day && day < 60 {
		start = start.AddDate(0, 0, 1)
	}
	moment := time.UnixMilli(start.UnixMilli() + milliseconds).UTC()
	text = spellMoment(moment)
	if day == 60 && !from1904 {
		text = strings.Replace(text, "02-28", "02-29", 1)
	}
	return text, 1 <= moment.Year() && moment.Year() <= 9999
}

func spellDuration(milliseconds int64) string {
	const perHour = 60 * 60 * 1000
	if milliseconds < 0 {
		return "-" + spellDuration(-milliseconds)
	}
	return fmt.Sprintf("%02d:%s", milliseconds/perHour, time.UnixMilli(milliseconds).UTC().Format("04:05.999"))
}

// spellMoment leaves out the time at midnight.
func spellMoment(moment time.Time) string {
	clock := moment.Format(clockLayout)
	if clock == "00:00:00" {
		return moment.Format(time.DateOnly)
	}
	return moment.Format(time.DateOnly) + "T" + clock + "Z"
}

// spellISOTime reads a cell that is stored as the text of a date, as strict workbooks have them.
func spellISOTime(value string) (string, error) {
	local := strings.TrimSuffix(value, "Z")
	layouts := []string{time.DateOnly, "2006-01-02T15:04:05", "2006-01-02T15:04", time.DateTime, time.RFC3339}
	for _, layout := range layouts {
		if moment, err := time.Parse(layout, local); err == nil {
			return spellMoment(moment.UTC().Round(time.Millisecond)), nil
		}
	}
	if moment, err := time.Parse(time.TimeOnly, strings.TrimPrefix(local, "T")); err == nil {
		return moment.Round(time.Millisecond).Format(clockLayout), nil
	}
	return "", errors.New(value + " is no date")
}
