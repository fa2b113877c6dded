package main

import (
	"errors"
	"fmt"
	"path/filepath"
	"strings"

	"github.com/spf13/cobra"
	"github.com/spf13/pflag"

	"github.com/refract-plp/refract/internal/suggest"
)

// This file answers a command line that is mistyped.

// explainMistakes makes a word that is no command an error at every level. Cobra alone would take it for the FILE of
// the root, and below the root print the help with status 0.
func explainMistakes(root *cobra.Command) {
	root.InitDefaultHelpCmd()
	root.InitDefaultCompletionCmd()
	root.SetFlagErrorFunc(explainOption)
	root.Args = func(root *cobra.Command, args []string) error {
		switch {
		case len(args) <= 1:
			return nil
		case looksLikeFile(args[0]):
			return fmt.Errorf("the prompt takes one file; refract run %s passes arguments to a program", args[0])
		}
		return unknownCommand(root, args[0])
	}
	for _, command := range root.Commands() {
		switch {
		case command.Name() == "help":
			command.Args = checkHelpTopic
		case command.HasSubCommands() && !command.Runnable():
			command.Args = takesNoWord
			command.RunE = func(group *cobra.Command, _ []string) error { return group.Help() }
		case command.Args != nil:
			showUsageOnError(command)
		}
		for _, inner := range command.Commands() {
			showUsageOnError(inner)
		}
	}
}

// showUsageOnError adds the form of a command to the complaint about its number of arguments.
func showUsageOnError(command *cobra.Command) {
	check := command.Args
	if check == nil {
		return
	}
	command.Args = func(command *cobra.Command, args []string) error {
		if err := check(command, args); err != nil {
			return fmt.Errorf("%w; the form is: %s", err, command.UseLine())
		}
		return nil
	}
}

func looksLikeFile(word string) bool {
	return filepath.Ext(word) != "" || strings.ContainsAny(word, `/\:`)
}

func takesNoWord(group *cobra.Command, args []string) error {
	if len(args) > 0 {
		return unknownCommand(group, args[0])
	}
	return nil
}

func checkHelpTopic(help *cobra.Command, args []string) error {
	topic, rest, err := help.Root().Find(args)
	if err != nil || !topic.HasSubCommands() {
		return err
	}
	return takesNoWord(topic, rest)
}

func unknownCommand(group *cobra.Command, word string) error {
	return errors.New("there is no command " + word + nearestCommand(group, word))
}

// nearestCommand names no command that is far from the word, which may have been meant as a file.
func nearestCommand(group *cobra.Command, word string) string {
	const mostEdits = 2
	group.SuggestionsMinimumDistance = mostEdits
	if near := group.SuggestionsFor(word); len(near) > 0 {
		return suggest.Nearest(word, near)
	}
	return "; " + group.CommandPath() + " --help lists the commands"
}

// explainOption blames a mistyped command rather than the options that follow it, which are those of the right one.
func explainOption(command *cobra.Command, err error) error {
	words := command.Flags().Args()
	if command.HasSubCommands() && len(words) > 0 && !looksLikeFile(words[0]) {
		return unknownCommand(command, words[0])
	}
	var unknown *pflag.NotExistError
	if !errors.As(err, &unknown) || unknown.GetSpecifiedShortnames() != "" {
		return err
	}
	var names []string
	command.Flags().VisitAll(func(option *pflag.Flag) { names = append(names, "--"+option.Name) })
	return fmt.Errorf("%w%s", err, suggest.Nearest("--"+unknown.GetSpecifiedName(), names))
}
