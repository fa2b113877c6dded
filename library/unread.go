package library

import (
	"cmp"
	"slices"
	"strings"
)

// This file tells which settings [Session.Learn] would not read, so that a command can warn of them.

// FlagUnreadByLearning says when a flag has no effect, as in "without annealing", if that is so under the present
// flags. Otherwise it returns "".
func (s *Session) FlagUnreadByLearning(name string) string {
	m := s.Machine
	defer m.Reset(m.Mark())
	mode := s.flag(m, "learn_mode").Name()
	unless := func(isRead bool, reason string) string {
		if isRead {
			return ""
		}
		return reason
	}
	name = cmp.Or(oldFlagNames[name], name)
	switch name {
	case "accelerate":
		return unless(mode == "ml", "on variational Bayes and Viterbi training")
	case "itemp_init", "itemp_rate":
		return unless(s.flagIs(m, "daem", "on"), "without --method daem")
	case "reset_hparams":
		return unless(!strings.HasPrefix(mode, "ml"), "without --method vb")
	case "std_ratio":
		noisy := s.flagIs(m, "init", "noisy_u") || s.flagIs(m, "default_sw", "noisy_u")
		return unless(noisy || s.flagIs(m, "daem", "on"), "unless init or default_sw is noisy_u, or the method is daem")
	case "default_sw_a", "default_sw_d":
		return unless(!s.flagIs(m, name, disabled), "since the other of default_sw_a and default_sw_d is set after it")
	case "crf_enable", "daem", "default_sw", "epsilon", "error_on_cycle", "error_on_invalid_distribution",
		"indexed_search", "init", "learn_mode", "max_iterate", "max_search_steps", "restart", "write_call_events":
		return ""
	}
	// A deleted flag has had its own warning.
	return unless(slices.Contains(deletedFlags, name), "on learn, which does not read that flag")
}

// LearningDraws reports whether a request takes random numbers under the present flags.
func (s *Session) LearningDraws(r Request) bool {
	m := s.Machine
	defer m.Reset(m.Mark())
	randomStart := !s.flagIs(m, "init", "none") || s.flag(m, "restart").Int() > 1 ||
		s.flagIs(m, "default_sw", "random") || s.flagIs(m, "default_sw", "noisy_u")
	return randomStart || s.flagIs(m, "daem", "on") || r.Folds > 0 || r.Replicates > 0
}

// MentionsFailure reports whether the model or the data has a failure goal to correct for, or to ignore.
func (s *Session) MentionsFailure(r Request) bool {
	return s.definesFailure() || r.Data.hasFailure || r.Test.hasFailure
}
