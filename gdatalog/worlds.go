package gdatalog

import (
	"encoding/json"
	"fmt"
	"io"
	"strings"
)

const mostRejections = 1000000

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
	type sampled struct {
		end   outcome
		lines []string
	}
	crew := m.newCrew(seed)
	for written, first, rejections, size := 0, 0, 0, 8; written < worlds; {
		// Batches never outrun what is needed, so no surplus run can report an error.
		batch := make([]sampled, min(size, worlds-written))
		err := crew.each(first, len(batch), func(_, run int, w *world, end outcome) {
			if batch[run-first].end = end; end == accepted && asJSON {
				batch[run-first].lines = w.jsonMembers()
			} else if end == accepted {
				batch[run-first].lines = w.csvRows(width)
			}
		})
		if err != nil {
			return endless, err
		}
		first += len(batch)
		var text []byte
		for _, s := range batch {
			if s.end != accepted && m.constrained() {
				if rejections++; rejections == mostRejections {
					return endless, fmt.Errorf("after %d worlds, %d runs in a row diverged or broke the constraints", written, rejections)
				}
				continue
			}
			status := "ended"
			if s.end == diverged {
				status, endless = "diverged", endless+1
			}
			text, header, written, rejections = append(text, header...), "", written+1, 0
			if asJSON {
				text = fmt.Appendf(text, "{\"world\":%d,\"diverged\":%t,\"facts\":{%s}}\n", written, s.end == diverged, strings.Join(s.lines, ","))
				continue
			}
			if len(s.lines) == 0 {
				s.lines = []string{strings.Repeat(",", width)}
			}
			for _, line := range s.lines {
				text = fmt.Appendf(text, "%d,%s,%s\n", written, status, line)
			}
		}
		if _, err := out.Write(text); err != nil {
			return endless, err
		}
		if len(text) < 1<<20 {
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

// cells returns the rows of a relation in order, with commas between their values.
func (w *world) cells(r *relation, quote func(string) string) []string {
	return mapped(w.sorted(w.stores[r.id]), func(i int) string {
		return strings.Join(mapped(w.stores[r.id].row(i), func(v value) string {
			if v.isText() {
				return quote(w.program.text(v))
			}
			return w.program.show(v)
		}), ",")
	})
}

func (w *world) jsonMembers() []string {
	return mapped(w.queries, func(r *relation) string {
		return jsonText(r.name) + ":[" + strings.Join(mapped(w.cells(r, jsonText), func(row string) string { return "[" + row + "]" }), ",") + "]"
	})
}

func (w *world) csvRows(width int) (rows []string) {
	for _, r := range w.queries {
		for _, cells := range w.cells(r, csvText) {
			rows = append(rows, r.name+strings.Repeat(",", min(1, r.arity))+cells+strings.Repeat(",", width-r.arity))
		}
	}
	return rows
}
