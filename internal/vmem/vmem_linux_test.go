package vmem

import (
	"errors"
	"strings"
	"testing"
	"testing/fstest"
)

func TestControlGroupsLowerTheSystemsMemory(t *testing.T) {
	for name, files := range map[string]map[string]string{
		"version 2, limited above the process": {
			"proc/self/cgroup":                  "0::/job/step\n",
			"sys/fs/cgroup/job/step/memory.max": "max\n",
			"sys/fs/cgroup/job/memory.max":      "5000\n",
		},
		"version 1, in a container that sees only its own group": {
			"proc/self/cgroup":                           "5:cpu:/other\n4:memory:/docker/abc\n",
			"sys/fs/cgroup/memory/memory.limit_in_bytes": "5000\n",
		},
	} {
		root := fstest.MapFS{}
		for path, text := range files {
			root[path] = &fstest.MapFile{Data: []byte(text)}
		}
		if got := [2]int64{groupLimit(root, 9000), groupLimit(root, 100)}; got != [2]int64{5000, 100} {
			t.Errorf("%s: got %v", name, got)
		}
	}
}

func TestTooManyRegionsAreRefusedWhileGoCanStillMap(t *testing.T) {
	if mostMappings() == 0 || mostMappings() > 100_000 {
		t.Skip("this system allows more mappings than a test should make")
	}
	for limit := int64(12 << 30); ; {
		region, err := Reserve(&Budget{Limit: &limit})
		if err != nil {
			var refusal *Refusal
			if !errors.As(err, &refusal) || refusal.Cause != Mappings || countMappings() > mostMappings()-1000 {
				t.Errorf("with %d mappings: %v", countMappings(), err)
			}
			return
		}
		t.Cleanup(region.Release)
		region.Grow(1)
	}
}

func TestUnreservedRangeNeverMapsOverAnother(t *testing.T) {
	var own addressSpace
	own.survey()
	claimed := own.pick(leastRange, 2<<30)
	if err := claimed.commit(granule, 2*granule); err != nil {
		t.Fatal(err)
	}
	claimed.memory[granule] = 7
	if claimed.commit(0, 3*granule) == nil || claimed.memory[granule] != 7 {
		t.Error("a mapping was replaced")
	}
	if err := claimed.decommit(granule, 2*granule); err != nil {
		t.Error(err)
	}
}

func TestRefusalNamesTheMemoryOfTheSystem(t *testing.T) {
	// No machine has a petabyte.
	if err := Afford(1<<50, 1); err == nil || !strings.Contains(err.Error(), "the system has only") {
		t.Errorf("the error is %v", err)
	}
}
