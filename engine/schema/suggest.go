package schema

import "strings"

const maxSuggestedBytes = 128

// Suggest sets the hint to the known name nearest to name, if one is near enough, and returns e.
func (e *Error) Suggest(name string, known []string) *Error {
	if len(name) > maxSuggestedBytes {
		return e
	}
	typed := []rune(strings.ToLower(name))
	best := len(typed)/2 + 1
	for _, candidate := range known {
		if distance := editDistance(typed, []rune(strings.ToLower(candidate))); distance < best {
			best = distance
			e.Hint = `Perhaps you meant "` + candidate + `".`
		}
	}
	return e
}

// editDistance counts insertions, deletions, replacements and swaps of neighbours.
func editDistance(a, b []rune) int {
	older := make([]int, len(b)+1)
	above := make([]int, len(b)+1)
	row := make([]int, len(b)+1)
	for j := range above {
		above[j] = j
	}
	for i := range a {
		row[0] = i + 1
		for j := range b {
			replace := above[j]
			if a[i] != b[j] {
				replace++
			}
			row[j+1] = min(replace, above[j+1]+1, row[j]+1)
			if i > 0 && j > 0 && a[i] == b[j-1] && a[i-1] == b[j] {
				row[j+1] = min(row[j+1], older[j-1]+1)
			}
		}
		older, above, row = above, row, older
	}
	return above[len(b)]
}
