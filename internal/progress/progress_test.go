package progress

import (
	"testing"
	"time"
)

func TestTimeLeftFollowsThePaceSoFar(t *testing.T) {
	for _, c := range []struct {
		reports      []int
		total        int
		detail, want string
	}{
		{[]int{0}, 100, "", "work"},
		{[]int{0, 25}, 100, "", "work: 30 s left"},
		// A resumed run has not done its first steps in this time.
		{[]int{500, 510}, 1110, "run 1", "work 510, run 1; at most 10 min left"},
		// Two runs have made 10 steps together.
		{[]int{0, 7, 1, 3}, 7203, "run 2", "work 3, run 2; at most 2 h left"},
		{[]int{0, 5}, 0, "run 1", "work 5, run 1"},
	} {
		p := pace{last: c.reports[0]}
		for _, done := range c.reports {
			p.note(done)
		}
		if got := p.describe("work", c.total, c.detail, p.began.Add(10*time.Second)); got != c.want {
			t.Errorf("%v: got %q, want %q", c.reports, got, c.want)
		}
	}
}
