package main

import (
	"errors"
	"fmt"
	"slices"
	"strconv"
	"strings"

	"github.com/refract-plp/refract/engine/syntax"
	"github.com/refract-plp/refract/library"
)

// This file checks the options of learn, and turns them into PRISM's flags.

// setting is the value of a flag, and the option that asks for it.
type setting struct{ option, flag, value string }

// methods gives the flags learn_mode and daem for each --method. An empty value leaves the model's own.
var methods = map[string]struct{ mode, daem string }{
	"em": {"ml", "off"}, "vb": {"vb", ""}, "viterbi": {"ml_vt", ""}, "daem": {"ml", "on"},
}

func (l *learning) check() error {
	given, r := l.command.Flags().Changed, &l.request
	intervals := l.intervals || given("replicates") || given("level")
	switch {
	case methods[l.method].mode == "":
		return fmt.Errorf("--method takes em, vb, viterbi or daem, not %q", l.method)
	case given("folds") && r.Folds < 2:
		return errors.New("--folds takes a number of at least 2")
	case r.Replicates < 2 || !(r.Level > 0 && r.Level < 1):
		return errors.New("--replicates takes a number of at least 2, and --level one between 0 and 1")
	case l.mpi && (l.test != "" || l.page != "" || r.Folds > 0 || intervals):
		return errors.New("--test, --folds, --intervals and --report do not work with --mpi")
	case l.checkpoint.Every < 0:
		return errors.New("--checkpoint-every takes a time such as 30s")
	case !intervals:
		r.Replicates = 0
	}
	return nil
}

// settings lists what the options ask for. Of two values for one flag, the later holds.
func (l *learning) settings() (all []setting, err error) {
	given := l.command.Flags().Changed
	if method := methods[l.method]; given("method") {
		all = append(all, setting{"--method", "learn_mode", method.mode})
		if method.daem != "" {
			all = append(all, setting{"--method", "daem", method.daem})
		}
	}
	for _, text := range l.assignments {
		flag, value, ok := strings.Cut(text, "=")
		if !ok {
			return nil, fmt.Errorf("--set takes FLAG=VALUE, not %q", text)
		}
		all = append(all, setting{"--set " + text, flag, value})
	}
	for _, s := range []setting{
		{"--restarts", "restart", strconv.Itoa(l.restarts)},
		{"--max-iterations", "max_iterate", strconv.Itoa(l.maxIterations)},
		{"--epsilon", "epsilon", syntax.FormatFloat(l.epsilon)},
	} {
		if given(strings.TrimPrefix(s.option, "--")) {
			all = append(all, s)
		}
	}
	return all, nil
}

// commandDefaults are the flags in which the command differs from learn/1, unless the model or an option sets them.
func commandDefaults(asked []setting) []setting {
	accelerate := "on"
	// A limit on updates is meant to count plain ones.
	if slices.ContainsFunc(asked, func(s setting) bool { return s.flag == "max_iterate" }) {
		accelerate = "off"
	}
	return []setting{{flag: "reset_hparams", value: "off"}, {flag: "accelerate", value: accelerate}}
}

func (l *learning) configure(s *library.Session, settings []setting) error {
	l.reseed(s)
	for _, setting := range settings {
		if err := s.SetFlag(setting.flag, setting.value); err != nil {
			return err
		}
	}
	return nil
}

func (l *learning) reseed(s *library.Session) {
	if l.command.Flags().Changed("seed") || l.mpi {
		s.Model.Seed(uint64(l.seed))
	}
}

// warnOfOptions runs once the model has set its own flags, which decide what applies.
func (l *learning) warnOfOptions(s *library.Session, settings []setting, modelDraws bool) {
	flags := l.command.Flags()
	for i, own := range settings {
		reason := s.FlagUnreadByLearning(own.flag)
		for _, later := range settings[i+1:] {
			// A method is not overridden by being annealed, as in --method em --set daem=on.
			adds := own.option == "--method" && own.flag == "daem" && own.value == "off"
			if later.flag == own.flag && later.value != own.value && !adds {
				reason = "since " + later.option + " overrides it"
			}
		}
		if reason != "" {
			s.Machine.Program.Warn(noEffect(own.option, reason))
		}
	}
	if !modelDraws && !s.LearningDraws(l.request) {
		warnUnused(s, flags, "on one run with init=none, which draws nothing", "seed")
	}
	if l.checkpoint.Path == "" {
		warnUnused(s, flags, "without --checkpoint", "checkpoint-every")
	}
	if !s.MentionsFailure(l.request) {
		warnUnused(s, flags, "on a model that does not define failure/0", "ignore-failure")
	}
}
