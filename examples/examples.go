// Package examples carries the example models in the binary.
//
// This package is not part of Refract's offered API.
package examples

import "embed"

// Files has the models and their data.
//
//go:embed *.*
var Files embed.FS
