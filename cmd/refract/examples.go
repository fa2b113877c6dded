package main

import (
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path"
	"slices"
	"strings"

	"github.com/spf13/cobra"

	"github.com/refract-plp/refract/examples"
	"github.com/refract-plp/refract/internal/source"
	"github.com/refract-plp/refract/internal/suggest"
)

func exampleNames() []string {
	// The pattern is well formed.
	names, _ := fs.Glob(examples.Files, "*")
	return slices.DeleteFunc(names, func(name string) bool { return path.Ext(name) == ".go" })
}

func examplesCommand() *cobra.Command {
	return &cobra.Command{
		Use:   "examples [NAME]",
		Short: "List the examples, or write one into the working directory",
		Long: "List the examples, or write one into the working directory.\n" +
			"A NAME without its extension stands for the model and its data. No file is replaced.",
		Example:   "  refract examples dieting_professor\n  refract run dieting_professor.psm",
		Args:      cobra.MaximumNArgs(1),
		ValidArgs: exampleNames(),
		RunE: func(_ *cobra.Command, args []string) error {
			if len(args) == 1 {
				return writeExample(args[0])
			}
			var table strings.Builder
			for _, name := range exampleNames() {
				text, _ := examples.Files.ReadFile(name)
				first, _, _ := strings.Cut(string(text), "\n")
				if comment := strings.TrimLeft(first, "%/ "); comment != first {
					sentence, _, _ := strings.Cut(comment, ". ")
					fmt.Fprintf(&table, "%s\t%s\n", name, sentence)
				}
			}
			return printTable(os.Stdout, table.String())
		},
	}
}

func writeExample(wanted string) error {
	var names, stems []string
	for _, name := range exampleNames() {
		stem := strings.TrimSuffix(name, path.Ext(name))
		stems = append(stems, stem)
		if wanted == name || wanted == stem {
			names = append(names, name)
		}
	}
	if len(names) == 0 {
		return errors.New("there is no example " + wanted + suggest.Nearest(wanted, append(stems, exampleNames()...)) +
			"; refract examples lists them")
	}
	for _, name := range names {
		if _, err := os.Lstat(name); err == nil {
			return errors.New(name + " exists already; nothing was written")
		}
	}
	for _, name := range names {
		text, _ := examples.Files.ReadFile(name)
		if err := source.WriteBytes(name, text); err != nil {
			return err
		}
		fmt.Println(name)
	}
	return nil
}
