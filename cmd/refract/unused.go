package main

import (
	"fmt"
	"os"
	"slices"
	"strings"

	"github.com/spf13/cobra"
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

// warnOfCommonOptions covers the options that every command accepts, and not every one needs.
func (h *host) warnOfCommonOptions(warn func(string), command *cobra.Command) {
	flags, name := command.Flags(), strings.TrimPrefix(command.CommandPath(), "refract ")
	if !command.HasParent() {
		name = "the prompt"
	}
	warnOfRepeats(warn, flags, os.Args[1:])
	for _, option := range slices.Concat(outputOptions, inputOptions) {
		if filesOf(flags, option) == nil {
			reportUnused(warn, flags, "with an empty name", option)
		}
	}
	if name != "blog" && name != "datalog" {
		reportUnused(warn, flags, "on "+name+"; it bounds only BLOG and Datalog", "max-nesting")
	}
	if name == "datalog" || name == "blog" && !flags.Changed("prism") {
		reportUnused(warn, flags, "on "+name+"; it concerns the loading of Prolog programs", "lenient")
	}
	// One core is what such a command has been asked for.
	if work := workOnOneCore(name, flags); work != "" && h.threads > 1 {
		reportUnused(warn, flags, "on "+work+", which uses one core", "threads")
	}
}

// warnOfRepeats covers an option that takes one value and is given several, of which the last holds.
func warnOfRepeats(warn func(string), flags *pflag.FlagSet, commandLine []string) {
	again := pflag.NewFlagSet("", pflag.ContinueOnError)
	again.AddFlagSet(flags)
	earlier := map[string]string{}
	// The line has been parsed without a fault before, and this time no option is set.
	_ = again.ParseAll(commandLine, func(option *pflag.Flag, value string) error {
		_, takesSeveral := option.Value.(pflag.SliceValue)
		if old, given := earlier[option.Name]; given && old != value && !takesSeveral {
			name := "--" + option.Name
			warn(noEffect(name+" "+old, "since "+name+" "+value+" overrides it"))
		}
		earlier[option.Name] = value
		return nil
	})
}

// workOnOneCore names what a command line asks for, if more cores cannot speed that up.
func workOnOneCore(command string, flags *pflag.FlagSet) string {
	for _, mode := range []string{"exact", "check", "existential"} {
		if command == "datalog" && flags.Changed(mode) {
			return command + " --" + mode
		}
	}
	// The command blog knows which of its engines use several.
	if slices.Contains([]string{"the prompt", "run", "learn", "slp learn", "blog", "datalog"}, command) {
		return ""
	}
	return command
}

// warnWithoutSession covers the commands that load no program.
func warnWithoutSession(command *cobra.Command) {
	warn := func(message string) { fmt.Fprintln(os.Stderr, "warning:", message) }
	reason := "on " + strings.TrimPrefix(command.CommandPath(), "refract ") + ", which runs no program"
	reportUnused(warn, command.Flags(), reason,
		"cpuprofile", "lenient", "max-line", "max-nesting", "memory-limit", "stats", "threads")
}
