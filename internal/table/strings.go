package table

import (
	"encoding/xml"
	"errors"
	"io"
	"regexp"
	"strconv"
	"strings"
	"sync"
	"unicode/utf16"

	"github.com/refract-plp/refract/internal/vmem"
)

// This file reads the texts of a workbook, which stand in their cells or in one list that all sheets share.

// richText is plain text, or runs of it that each have a font. Its phonetic guides are elements of another name.
type richText struct {
	Plain string   `xml:"t"`
	Runs  []string `xml:"r>t"`
}

// readText reads the rest of the element si or is.
func readText(decoder *xml.Decoder, start xml.StartElement) (string, error) {
	var text richText
	err := decoder.DecodeElement(&text, &start)
	return text.Plain + strings.Join(text.Runs, ""), err
}

// readSharedStrings returns the list, which a workbook without text need not have.
func readSharedStrings(a *archive, part string) (texts []string, err error) {
	if !a.has(part) {
		return nil, nil
	}
	err = a.read(part, func(decoder *xml.Decoder) error {
		for {
			token, err := decoder.Token()
			if start, starts := token.(xml.StartElement); starts && start.Name.Local == "si" {
				var text string
				text, err = readText(decoder, start)
				texts = append(vmem.Grow(texts, 1), text)
			}
			if errors.Is(err, io.EOF) {
				return nil
			} else if err != nil {
				return a.damaged("%s: %v", part, err)
			}
		}
	})
	return texts, err
}

var escapes = sync.OnceValue(func() *regexp.Regexp { return regexp.MustCompile(`(_x[[:xdigit:]]{4}_)+`) })

// unescape restores what XML cannot hold, such as _x000D_ for a carriage return. Each escape is a unit of UTF-16.
func unescape(text string) string {
	if !strings.Contains(text, "_x") {
		return text
	}
	return escapes().ReplaceAllStringFunc(text, func(run string) string {
		var units []uint16
		for ; run != ""; run = run[len("_x0000_"):] {
			// The pattern has let only four hexadecimal digits through.
			unit, _ := strconv.ParseUint(run[2:6], 16, 16)
			units = append(units, uint16(unit))
		}
		return string(utf16.Decode(units))
	})
}
