package gdatalog

import (
	"fmt"
	"strings"
	"testing"
)

func BenchmarkBurglaryWorld(b *testing.B) {
	for _, houses := range []int{100000, 1000000} {
		b.Run(fmt.Sprint(houses), func(b *testing.B) {
			text := burglary(houses, houses/100)
			for b.Loop() {
				if _, err := compiled(b, parsed(b, text), Options{}).newWorld().sample(1, 0); err != nil {
					b.Fatal(err)
				}
			}
		})
	}
}

// Each of 1,000 nodes on a ring reaches all, which makes a million pairs.
func BenchmarkTransitiveClosure(b *testing.B) {
	var text strings.Builder
	text.WriteString("Path(x, y) <- Edge(x, y). Path(x, z) <- Path(x, y), Edge(y, z).\n")
	for node := range 1000 {
		fmt.Fprintf(&text, "Edge(%d, %d).\n", node, (node+1)%1000)
	}
	for b.Loop() {
		program := parsed(b, text.String())
		if pairs := compiled(b, program, Options{}).stores[program.named["Path"].id].size; pairs != 1000000 {
			b.Fatalf("%d pairs", pairs)
		}
	}
}

func BenchmarkExactBurglary(b *testing.B) {
	text := burglary(1000, 10)
	for b.Loop() {
		if _, err := compiled(b, parsed(b, text), Options{}).Exact(); err != nil {
			b.Fatal(err)
		}
	}
}
