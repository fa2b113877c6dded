package gdatalog

import (
	"bufio"
	"bytes"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"strings"

	"github.com/refract-plp/refract/internal/vmem"
)

const (
	mostRejections = 1000000
	// usualRow is the room that is made in a page for each row.
	usualRow = 128
)

// WriteWorlds writes sampled databases as JSON Lines or CSV, and returns how many diverged. With
// constraints it writes only runs that end and satisfy them. Without, a run that diverges is marked.
func (m *Model) WriteWorlds(out io.Writer, worlds int, seed uint64, asJSON bool) (endless int, err error) {
	width := 0
	for _, r := range m.queries {
		width = max(width, r.arity)
	}
	// The header waits for the first world, so that an early error leaves no output.
	header := ""
	if !asJSON {
		header = "world,status,relation"
		for i := range width {
			header += fmt.Sprintf(",arg%d", i+1)
		}
		header += "\n"
	}
	crew, buffered := m.newCrew(seed), bufio.NewWriter(out)
	for written, first, rejections, size := 0, 0, 0, m.options.Threads; written < worlds; {
		batch, made := make([]page, min(size, worlds-written)), 0
		err := crew.each(first, len(batch), func(_, run int, w *world, end outcome) {
			batch[run-first].end = end
			if end == accepted && asJSON {
				batch[run-first] = w.jsonPage()
			} else if end == accepted {
				batch[run-first] = w.csvPage(width)
			}
		})
		if err == nil && m.options.Interrupted() {
			// A page may have been left unfinished.
			err = ErrInterrupted
		}
		if err != nil {
			return endless, err
		}
		first += len(batch)
		for _, p := range batch {
			if p.end != accepted && m.constrained() {
				rejections++
				if rejections == mostRejections {
					lost := buffered.Flush()
					if written == 0 {
						return endless, errors.Join(lost, crew.blameSamples(first))
					}
					return endless, errors.Join(lost, fmt.Errorf("after %d worlds, %d runs in a row diverged or broke "+
						"the constraints", written, rejections))
				}
				continue
			}
			if p.end == diverged {
				endless++
			}
			_, _ = buffered.WriteString(header)
			header, written, rejections, made = "", written+1, 0, made+len(p.text)
			p.write(buffered, written, width, asJSON)
		}
		if err := buffered.Flush(); err != nil {
			return endless, err
		}
		if made < 1<<20 {
			size = min(2*size, 1024)
		}
	}
	return endless, nil
}

func jsonText(text string) string {
	// A string always encodes.
	encoded, _ := json.Marshal(text)
	return string(encoded)
}

// csvText quotes text, and keeps a spreadsheet from taking it for a formula.
func csvText(text string) string {
	if strings.IndexAny(text, "=+-@\t\r") == 0 {
		text = "'" + text
	}
	return `"` + strings.ReplaceAll(text, `"`, `""`) + `"`
}

// A page is the text of a world, without its number. In CSV, rows holds where each row ends.
type page struct {
	end  outcome
	text []byte
	rows []int
}

func (w *world) appendCells(text []byte, row []value, quote func(string) string) []byte {
	for i, v := range row {
		if i > 0 {
			text = append(text, ',')
		}
		if v.isText() {
			text = append(text, quote(w.program.text(v))...)
		} else {
			text = append(text, w.program.show(v)...)
		}
	}
	return text
}

func (w *world) jsonPage() (p page) {
	for q, r := range w.queries {
		p.text = append(p.text, ","[:min(q, 1)]+jsonText(r.name)+":["...)
		for n, i := range w.sorted(w.stores[r.id]) {
			if w.options.Interrupted() {
				return p
			}
			p.text = append(vmem.Grow(p.text, usualRow), ",["[1-min(n, 1):]...)
			p.text = append(w.appendCells(p.text, w.stores[r.id].row(i), jsonText), ']')
		}
		p.text = append(p.text, ']')
	}
	return p
}

func (w *world) csvPage(width int) (p page) {
	for _, r := range w.queries {
		start, padding := r.name+","[:min(r.arity, 1)], strings.Repeat(",", width-r.arity)
		for _, i := range w.sorted(w.stores[r.id]) {
			if w.options.Interrupted() {
				return p
			}
			p.text = append(w.appendCells(append(vmem.Grow(p.text, usualRow), start...), w.stores[r.id].row(i),
				csvText), padding...)
			p.rows = append(vmem.Grow(p.rows, 1), len(p.text))
		}
	}
	return p
}

// write leaves any error in out, for its Flush to report.
func (p page) write(out *bufio.Writer, number, width int, asJSON bool) {
	if asJSON {
		_, _ = fmt.Fprintf(out, "{\"world\":%d,\"diverged\":%t,\"facts\":{%s}}\n", number, p.end == diverged, p.text)
		return
	}
	status := "ended"
	if p.end == diverged {
		status = "diverged"
	}
	if p.rows == nil {
		p.text, p.rows = bytes.Repeat([]byte(","), width), []int{width}
	}
	start, from := fmt.Sprintf("%d,%s,", number, status), 0
	for _, to := range p.rows {
		_, _ = out.Write(append(append(append(out.AvailableBuffer(), start...), p.text[from:to]...), '\n'))
		from = to
	}
}
