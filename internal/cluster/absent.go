//go:build !mpi

package cluster

import "errors"

// Join says how to get a binary that can.
func Join() (Cluster, error) {
	return nil, errors.New("this binary has no MPI; install Open MPI, " +
		"then build one with: go install -tags mpi ./cmd/refract")
}
