package main

import (
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"runtime"
	"strings"

	"github.com/spf13/cobra"
	"github.com/spf13/pflag"

	"github.com/refract-plp/refract/internal/source"
)

// This file keeps a command's outputs from destroying its inputs or each other. Files are compared by identity, not by
// name. The command line shows most inputs before work starts; the rest, such as the files that a model includes, are
// compared as they are opened, which is before any output is written.

// The options that name files, in whichever command has them.
var (
	outputOptions = []string{"out", "output", "report", "checkpoint", "cpuprofile"}
	inputOptions  = []string{"params", "test", "prism", "facts"}
)

// destination is the file that an output option names.
type destination struct {
	option, name string
	source.Target
}

func (d destination) String() string { return "--" + d.option + " " + d.name }

type destinations []destination

// checkOutputs returns a command's outputs, if each can be written and harms no other file that the command line names.
func checkOutputs(command *cobra.Command, args []string) (destinations, error) {
	var all destinations
	for _, option := range outputOptions {
		for _, name := range filesOf(command.Flags(), option) {
			target, err := source.CheckWritable(name)
			if err != nil {
				return nil, fmt.Errorf("--%s: %w", option, err)
			}
			d := destination{option, name, target}
			if err := d.checkAmong(all); err != nil {
				return nil, err
			}
			all = append(all, d)
		}
	}
	inputs := args
	for _, option := range inputOptions {
		inputs = append(filesOf(command.Flags(), option), inputs...)
	}
	for _, name := range inputs {
		if err := all.spareFile(name); err != nil {
			return nil, err
		}
	}
	if info, err := os.Stdin.Stat(); err == nil {
		return all, all.spare(info, "the file that standard input comes from")
	}
	return all, nil
}

// filesOf returns the names that were given to an option, which the command need not have.
func filesOf(flags *pflag.FlagSet, option string) (names []string) {
	given := flags.Lookup(option)
	if given == nil || given.Value.String() == "" {
		return nil
	}
	list, repeats := given.Value.(pflag.SliceValue)
	if !repeats {
		return []string{given.Value.String()}
	}
	for _, value := range list.GetSlice() {
		_, name, _ := strings.Cut(value, "=")
		names = append(names, name)
	}
	return names
}

// checkAmong compares an output with the others, and with standard output and standard error.
func (d destination) checkAmong(others destinations) error {
	if d.option == "checkpoint" && !d.Replaces() {
		return fmt.Errorf("%s: a checkpoint is read again, so it needs a regular file", d)
	}
	for _, other := range others {
		// Descriptors take one text after another. A named pipe does not: its reader leaves after the first.
		if d.isSameAs(other.Target) && (d.Descriptor < 0 || other.Descriptor < 0) {
			return fmt.Errorf("%s and %s are the same file; each needs a file of its own", other, d)
		}
	}
	for _, stream := range []struct {
		file       *os.File
		name, path string
	}{{os.Stdout, "output", "/dev/stdout"}, {os.Stderr, "error", "/dev/stderr"}} {
		info, err := stream.file.Stat()
		if err == nil && d.Replaces() && d.Old != nil && os.SameFile(d.Old, info) {
			return fmt.Errorf("%s would replace the file that standard %s goes to; name another, or %s to add to it",
				d, stream.name, stream.path)
		}
	}
	return nil
}

func (d destination) isSameAs(other source.Target) bool {
	if d.Old != nil || other.Old != nil {
		return d.Old != nil && other.Old != nil && holdsData(d.Old) && os.SameFile(d.Old, other.Old)
	}
	// Neither exists yet, but their folders do.
	folder, err := os.Stat(filepath.Dir(d.Path))
	otherFolder, otherErr := os.Stat(filepath.Dir(other.Path))
	name, otherName := filepath.Base(d.Path), filepath.Base(other.Path)
	ignoresCase := runtime.GOOS == "darwin" || runtime.GOOS == "windows"
	sameName := name == otherName || ignoresCase && strings.EqualFold(name, otherName)
	return sameName && err == nil && otherErr == nil && os.SameFile(folder, otherFolder)
}

// holdsData is false for a terminal, a socket and /dev/null, where what is written is not what is read.
func holdsData(file fs.FileInfo) bool { return file.Mode()&(fs.ModeCharDevice|fs.ModeSocket) == 0 }

// spareFile returns an error if an output is this input. A name that is no file is left to its reader.
func (all destinations) spareFile(name string) error {
	if len(all) == 0 {
		return nil
	}
	info, err := os.Stat(name)
	if err != nil {
		return nil
	}
	return all.spare(info, "the input "+name)
}

func (all destinations) spare(input fs.FileInfo, description string) error {
	for _, d := range all {
		// The file may have been made since the start, by a directive that prepares the data.
		now, err := os.Stat(d.name)
		if err == nil && holdsData(input) && os.SameFile(input, now) {
			return fmt.Errorf("%s would write over %s; name another file", d, description)
		}
	}
	return nil
}
