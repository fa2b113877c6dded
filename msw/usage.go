package msw

// ForgetUse makes every switch count as unused until a search, a draw or a predicate next asks for it.
func (model *Model) ForgetUse() {
	model.epoch++
	for _, s := range model.switches {
		s.resolved = 0
	}
}

// Used reports whether the switch has been asked for since [Model.ForgetUse].
func (s *Switch) Used() bool { return s.resolved != 0 }
