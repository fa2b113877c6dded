package parallel

import (
	"math/rand/v2"
	"testing"
	"time"
)

func TestCrewDoesEachPieceOnceWhileWorkersComeAndGo(t *testing.T) {
	const workers = 4
	crew, r := NewCrew(workers), rand.New(rand.NewPCG(1, 2))
	for range 200 {
		times, byWorker, slow := make([]int, r.IntN(9)), make([]int, workers), r.IntN(20)
		crew.Each(len(times), func(worker, piece int) {
			if piece == slow {
				time.Sleep(2 * patience)
			}
			times[piece]++
			byWorker[worker]++
		})
		for piece, n := range times {
			if n != 1 {
				t.Fatalf("piece %d was done %d times", piece, n)
			}
		}
		time.Sleep(time.Duration(r.IntN(2)) * patience)
	}
}
