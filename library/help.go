package library

import (
	_ "embed"
	"slices"
	"strings"

	"github.com/refract-plp/refract/engine/term"
)

// helpText has headings, and under them entries: predicates, " -- " and what they do. A name stands for all its arities.
//
//go:embed help.txt
var helpText string

// Help returns the entries for the predicates with a name, or with "" the names under each heading.
func Help(name string) string {
	var text strings.Builder
	for _, section := range strings.Split(helpText, "# ")[1:] {
		heading, entries, _ := strings.Cut(section, "\n")
		var all []string
		for line := range strings.Lines(entries) {
			forms, meaning, _ := strings.Cut(strings.TrimSpace(line), " -- ")
			var names []string
			for form := range strings.SplitSeq(forms, "  ") {
				own, _, _ := strings.Cut(form, "(")
				names = append(names, own)
			}
			if all = append(all, names...); name != "" && slices.Contains(names, name) {
				text.WriteString(strings.ReplaceAll(forms, "  ", "\n") + "\n" + wrapped(meaning))
			}
		}
		if name == "" {
			text.WriteString(heading + "\n" + wrapped(strings.Join(slices.Compact(all), " ")))
		}
	}
	return text.String()
}

func wrapped(words string) string {
	const indent, width = "   ", 100
	text, line := "", indent
	for word := range strings.FieldsSeq(words) {
		if len(line)+len(word) >= width {
			text, line = text+line+"\n", indent
		}
		line += " " + word
	}
	return text + line + "\n"
}

func (s *Session) defineHelp() {
	for _, name := range []string{"help", "prism_help"} {
		s.program.Define(name, 0, func(m *machine, _ []Word) bool {
			s.System.Print(m, 0, Help("")+"help(Name) says what a predicate does.\n")
			return true
		})
	}
	s.program.Define("help", 1, func(m *machine, a []Word) bool {
		name := a[0]
		if name.Is(term.Slash) {
			name = name.Arg(0)
		}
		text := Help(m.AtomArg(name))
		if text == "" {
			m.ExistenceError("help_topic", a[0])
		}
		s.System.Print(m, 0, text)
		return true
	})
}
