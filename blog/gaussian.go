package blog

import (
	"errors"
	"math"
	"math/rand/v2"

	"gonum.org/v1/gonum/blas"
	"gonum.org/v1/gonum/blas/blas64"
	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"
	"gonum.org/v1/gonum/mathext"
	"gonum.org/v1/gonum/stat/distmv"

	"github.com/refract-plp/refract/internal/dist"
)

// This file has the distributions with a covariance matrix. They solve with its triangular factor themselves, since
// gonum's densities give NaN or -Inf for a poor condition, which variances of very different sizes have.

func factorise(v value) (*mat.Cholesky, error) {
	var factors mat.Cholesky
	afford(len(v.ref.cells), 16, "cells of a matrix")
	if v.ref.rows() == v.ref.columns && mat.EqualApprox(dense(v), dense(v).T(), 1e-8) {
		if factors.Factorize(mat.NewSymDense(v.ref.columns, v.ref.cells)) {
			return &factors, nil
		}
	}
	return nil, errors.New("its matrix must be symmetric and positive definite")
}

// upper returns the U for which the matrix is U'U.
func upper(factors *mat.Cholesky) blas64.Triangular {
	return factors.RawU().(*mat.TriDense).RawTriangular()
}

func upperCopy(factors *mat.Cholesky) *mat.Dense { return mat.DenseCopyOf(factors.RawU()) }

func gaussian(a []value) (vectors, error) {
	factors, err := factorise(a[1])
	if err != nil {
		return vectors{}, err
	}
	mean := a[0].ref.cells
	if len(mean) != a[1].ref.columns {
		return vectors{}, errors.New("its mean and its covariance differ in size")
	}
	return vectors{
		cells: len(mean), densities: len(mean),
		sample: func(r *rand.Rand) value { return column(distmv.NormalRand(nil, mean, factors, r)) },
		logDensity: func(x value) float64 {
			z := floats.SubTo(make([]float64, len(mean)), x.ref.cells, mean)
			blas64.Trsv(blas.Trans, upper(factors), blas64.Vector{N: len(z), Data: z, Inc: 1})
			return -(floats.Dot(z, z) + factors.LogDet() + float64(len(z))*math.Log(2*math.Pi)) / 2
		},
	}, nil
}

func isotropicGaussian(a []value) (vectors, error) {
	mean, variance := a[0].ref.cells, a[1].real()
	if variance.X <= 0 {
		return vectors{}, errors.New("its variance must be positive")
	}
	return vectors{
		cells: len(mean), densities: len(mean),
		sample: func(r *rand.Rand) value {
			return realMatrix(1, len(mean), func(i int) dist.Real {
				return dist.Real{X: dist.Gaussian.Sample(r, dist.Params{mean[i], variance.X})}
			})
		},
		logDensity: func(x value) (total float64) {
			for i, cell := range x.ref.cells {
				total += dist.Gaussian.LogDensityGiven(dist.Real{X: cell}, [2]dist.Real{{X: mean[i]}, variance})
			}
			return total
		},
	}, nil
}

func inverseWishart(a []value) (vectors, error) {
	scale, err := factorise(a[0])
	n, freedom := a[0].ref.columns, a[1].n
	if err != nil {
		return vectors{}, err
	}
	if freedom <= float64(n-1) {
		return vectors{}, errors.New("its degrees of freedom must be above its size minus 1")
	}
	return vectors{
		cells: n * n, densities: n * (n + 1) / 2,
		sample: func(r *rand.Rand) value { return sampleInverseWishart(r, scale, freedom) },
		logDensity: func(x value) float64 {
			factors, err := factorise(x)
			if err != nil {
				return math.Inf(-1)
			}
			// The trace of the scale times the inverse of x is the sum of the squares of their factors' quotient.
			quotient := upperCopy(scale).RawMatrix()
			blas64.Trsm(blas.Right, blas.NoTrans, 1, upper(factors), quotient)
			size, trace := float64(n), floats.Dot(quotient.Data, quotient.Data)
			twice := freedom*(scale.LogDet()-size*math.Ln2) - (freedom+size+1)*factors.LogDet() - trace
			return twice/2 - mathext.MvLgamma(freedom/2, n)
		},
	}, nil
}

// sampleInverseWishart draws a triangle A for which AA' is a standard Wishart matrix, by Bartlett's decomposition.
// If the scale is U'U, the result is B'B for B = A^-1 U.
func sampleInverseWishart(r *rand.Rand, scale *mat.Cholesky, freedom float64) value {
	// Barely enough degrees of freedom give cells beyond all doubles. This keeps them near 1e200 times the scale.
	const leastChiSquare = 1e-200
	n := scale.SymmetricDim()
	afford(n*n, 32, "cells of a matrix")
	bartlett := mat.NewTriDense(n, mat.Lower, nil)
	for i := range n {
		chiSquare := dist.Gamma.Sample(r, dist.Params{max(dist.Least, (freedom-float64(i))/2), 0.5})
		bartlett.SetTri(i, i, math.Sqrt(max(leastChiSquare, chiSquare)))
		for j := range i {
			bartlett.SetTri(i, j, r.NormFloat64())
		}
	}
	root := upperCopy(scale)
	blas64.Trsm(blas.Left, blas.NoTrans, 1, bartlett.RawTriangular(), root.RawMatrix())
	var result mat.SymDense
	result.SymOuterK(1, root.T())
	return fromMatrix(&result)
}
