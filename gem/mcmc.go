package gem

import (
	"math/rand/v2"
	"slices"
)

// ChainOptions give the length of a chain, how much of its start to drop, and the distance between samples.
type ChainOptions struct{ End, BurnIn, Skip int }

// Chain is samples of the explanations of all observations, with the parameters integrated out.
type Chain struct {
	// Start is the variational result from which the chain began. Marginal estimates the log marginal likelihood.
	Start    Result
	Marginal float64
	// samples has what each has changed since the one before.
	samples []change
}

type change struct{ dropped, added []int32 }

// part is the graph of one goal, with the parameters that it uses.
type part struct {
	Graph
	parameters []int32
}

func (g *Graph) part(root int32) *part {
	numbers, nodes := map[int32]int32{root: 0}, []int32{root}
	p := &part{Graph: Graph{NodeStart: []int32{0}, PathStart: []int32{0}}}
	for i := 0; i < len(nodes); i++ {
		for _, item := range (segment{nodes[i], nodes[i] + 1}).items(g) {
			if _, seen := numbers[item]; !seen && item >= 0 {
				nodes = append(nodes, item)
			} else if !seen {
				p.parameters = append(p.parameters, ^item)
			}
			numbers[item] = item
		}
	}
	slices.Sort(nodes)
	for i, node := range nodes {
		numbers[node] = int32(i)
		for path, end := g.Paths(node); path < end; path++ {
			for _, item := range g.Path(path) {
				p.Items = append(p.Items, numbers[item])
			}
			p.PathStart = append(p.PathStart, int32(len(p.Items)))
		}
		p.NodeStart = append(p.NodeStart, int32(len(p.PathStart)-1))
	}
	return p
}

// Sample runs Metropolis-Hastings on an acyclic problem with no fixed switch (Sato, 2011). A step redraws one
// observation's explanation, under the mean parameters given all the others.
func (p *Learner) Sample(o Options, length ChainOptions) (*Chain, error) {
	if p.Size() > mostObservations {
		return nil, ErrTooManyObservations
	}
	o.Method = Method{Variational: true}
	start, err := p.Learn(o)
	if err != nil {
		return nil, err
	}
	chain, urn, observations := &Chain{Start: start}, NewUrn(p.Switches, p.Alphas()), p.observations()
	state, parts, pending := make([][]int32, len(observations)), make([]*part, len(p.Goals)), change{}
	for i, goal := range observations {
		if parts[goal] == nil {
			parts[goal] = p.Graph.part(p.Goals[goal].Node)
			g := &parts[goal].Graph
			state[i] = Best(g, start.Theta, int32(g.Nodes()-1)).Parameters(g)
		} else {
			state[i] = state[i-1]
		}
		urn.add(state[i], 1)
		pending.added = append(pending.added, state[i]...)
	}
	random, theta, density := rand.New(rand.NewPCG(o.Seed, 1<<63)), make([]float64, len(p.Theta)), Scaled{}
	weight := func(parameters []int32) Scaled {
		w := urn.Predict(parameters)
		for _, parameter := range parameters {
			w = w.Div(Scale(theta[parameter]))
		}
		return w
	}
	for step := range length.End + 1 {
		if o.stopped() {
			return nil, ErrStopped
		}
		if step >= length.BurnIn && (step-length.BurnIn)%length.Skip == 0 {
			chain.samples, pending, density = append(chain.samples, pending), change{}, density.Add(Exp(urn.logDensity(start.Theta)))
		}
		i := random.IntN(len(state))
		g := parts[observations[i]]
		urn.add(state[i], -1)
		for _, parameter := range g.parameters {
			theta[parameter] = urn.mean(parameter)
		}
		proposal := Draw(&g.Graph, theta, Inside(&g.Graph, theta), int32(g.Nodes()-1), random, nil).Parameters(&g.Graph)
		if random.Float64() < weight(proposal).Div(weight(state[i])).Float() && !slices.Equal(proposal, state[i]) {
			pending, state[i] = change{append(pending.dropped, state[i]...), append(pending.added, proposal...)}, proposal
		}
		urn.add(state[i], 1)
	}
	// This is the identity of Chib (1995), at the variational means.
	chain.Marginal = NewUrn(p.Switches, p.Alphas()).logDensity(start.Theta) + p.Evaluate(start.Theta, p.Weights()).LogLikelihood -
		density.Div(Scale(float64(len(chain.samples)))).Log()
	return chain, nil
}

// Predict returns the probability of each list of draws, averaged over the samples. The urn has the priors, and
// its first parameters are those of the chain's problem. It is used up.
func (c *Chain) Predict(urn *Urn, candidates [][]int32) []Scaled {
	means, share := make([]Scaled, len(candidates)), Scale(1/float64(len(c.samples)))
	for _, sample := range c.samples {
		urn.add(sample.added, 1)
		urn.add(sample.dropped, -1)
		for i, parameters := range candidates {
			means[i] = means[i].Add(urn.Predict(parameters).Mul(share))
		}
	}
	return means
}
