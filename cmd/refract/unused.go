package main

import (
	"github.com/spf13/pflag"

	"github.com/refract-plp/refract/library"
)

// warnUnused warns of each of the named options that the user gave, as in "--seed has no effect with --exact, which
// draws nothing". The reason is all that follows "has no effect".
func warnUnused(s *library.Session, flags *pflag.FlagSet, reason string, names ...string) {
	reportUnused(s.Machine.Program.Warn, flags, reason, names...)
}

// warnedOf marks an option that has had its warning, so that only the first reason is given.
const warnedOf = "refract: warned of"

func reportUnused(warn func(string), flags *pflag.FlagSet, reason string, names ...string) {
	for _, name := range names {
		option := flags.Lookup(name)
		if option == nil || !option.Changed || option.Annotations[warnedOf] != nil {
			continue
		}
		// The option exists, so this cannot fail.
		_ = flags.SetAnnotation(name, warnedOf, []string{reason})
		warn(noEffect("--"+name, reason))
	}
}

func noEffect(option, reason string) string { return option + " has no effect " + reason }
