package table

import (
	"flag"
	"log"
	"testing"
)

// TestMain seeds the property tests that use rapid. Its flag on the command line picks another seed.
func TestMain(m *testing.M) {
	if err := flag.Set("rapid.seed", "1"); err != nil {
		log.Fatal(err)
	}
	m.Run()
}
