// Package suggest finds the name that a mistyped one was meant to be.
//
// This package is not part of Refract's offered API.
package suggest

import (
	"strings"

	"github.com/agnivade/levenshtein"
)

// Nearest returns "; the nearest is NAME" for the name that the fewest edits reach, ignoring case, or "" if there is none.
func Nearest(typed string, names []string) string {
	const mostCompared = 200
	short := func(s string) string { return strings.ToLower(s[:min(len(s), mostCompared)]) }
	nearest, least := "", 0
	for _, name := range names {
		if edits := levenshtein.ComputeDistance(short(typed), short(name)); nearest == "" || edits < least {
			nearest, least = "; the nearest is "+name, edits
		}
	}
	return nearest
}
