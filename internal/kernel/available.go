package kernel

// Available lists the sets that the processor can run, the fastest first and the portable one last.
func Available() []*Set { return []*Set{&portable} }
