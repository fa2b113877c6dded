//go:build mpi

package cluster

/*
#cgo pkg-config: ompi-c
#include <mpi.h>

// Meetings have a communicator of their own, so that they cannot match the sum that another rank is waiting in.
static MPI_Comm meetings;

static void start(int *rank, int *size) {
	int provided;
	MPI_Init_thread(NULL, NULL, MPI_THREAD_FUNNELED, &provided);
	MPI_Comm_rank(MPI_COMM_WORLD, rank);
	MPI_Comm_size(MPI_COMM_WORLD, size);
	MPI_Comm_dup(MPI_COMM_WORLD, &meetings);
}
static void meet(void) { MPI_Barrier(meetings); }
static void abort_job(int status) { MPI_Abort(MPI_COMM_WORLD, status); }
static void sum(double *vector, int n) { MPI_Allreduce(MPI_IN_PLACE, vector, n, MPI_DOUBLE, MPI_SUM, MPI_COMM_WORLD); }
static void lengths(int own, int *all) { MPI_Allgather(&own, 1, MPI_INT, all, 1, MPI_INT, MPI_COMM_WORLD); }
static void gather(char *all, int *lengths, int *starts) {
	MPI_Allgatherv(MPI_IN_PLACE, 0, MPI_BYTE, all, lengths, starts, MPI_BYTE, MPI_COMM_WORLD);
}
*/
import "C"

import (
	"runtime"
	"unsafe"
)

// MPI wants its calls from the thread that started the process.
func init() { runtime.LockOSThread() }

// world needs no results from its calls: by default, an error of MPI ends the whole job.
type world struct{ rank, size C.int }

// Join starts MPI.
func Join() (Cluster, error) {
	w := &world{}
	C.start(&w.rank, &w.size)
	return w, nil
}

func (w *world) Rank() int { return int(w.rank) }
func (w *world) Size() int { return int(w.size) }
func (w *world) Close()    { C.MPI_Finalize() }

func (w *world) Meet()            { C.meet() }
func (w *world) Abort(status int) { C.abort_job(C.int(status)) }

func (w *world) Sum(vector []float64) {
	C.sum((*C.double)(unsafe.SliceData(vector)), C.int(len(vector)))
}

func (w *world) Gather(own string) []string {
	lengths, starts, total := make([]C.int, w.size), make([]C.int, w.size), C.int(0)
	C.lengths(C.int(len(own)), &lengths[0])
	for i, length := range lengths {
		starts[i], total = total, total+length
	}
	all, texts := make([]byte, total+1), make([]string, w.size)
	copy(all[starts[w.rank]:], own)
	C.gather((*C.char)(unsafe.Pointer(&all[0])), &lengths[0], &starts[0])
	for i := range texts {
		texts[i] = string(all[starts[i]:][:lengths[i]])
	}
	return texts
}
