// Package queue is a binary heap of values, which container/heap would box.
//
// This package is not part of Refract's offered API.
package queue

// Queue hands out first the value that is before all others.
type Queue[T any] struct {
	// Values are in no useful order, but for the first.
	Values []T
	before func(a, b T) bool
}

// New returns an empty queue.
func New[T any](before func(a, b T) bool) *Queue[T] { return &Queue[T]{before: before} }

// Len returns the number of values.
func (q *Queue[T]) Len() int { return len(q.Values) }

// Add puts a value in.
func (q *Queue[T]) Add(value T) {
	q.Values = append(q.Values, value)
	i := len(q.Values) - 1
	for ; i > 0 && q.before(value, q.Values[(i-1)/2]); i = (i - 1) / 2 {
		q.Values[i] = q.Values[(i-1)/2]
	}
	q.Values[i] = value
}

// Take removes the first value.
func (q *Queue[T]) Take() T {
	first, n := q.Values[0], len(q.Values)-1
	last, i := q.Values[n], 0
	for child := 1; child < n; i, child = child, 2*child+1 {
		if child+1 < n && q.before(q.Values[child+1], q.Values[child]) {
			child++
		}
		if !q.before(q.Values[child], last) {
			break
		}
		q.Values[i] = q.Values[child]
	}
	q.Values[i] = last
	q.Values = q.Values[:n]
	return first
}
