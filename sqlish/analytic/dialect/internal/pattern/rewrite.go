package pattern

import (
	"iter"
	"strings"
)

// Replace returns s with each of some matches replaced, or false if that would add over growth bytes. In the replacement
// \1 to \9 are groups and \& is the match.
func Replace(s string, matches iter.Seq[[]int], replacement string, growth int) (string, bool) {
	var out strings.Builder
	end := 0
	for match := range matches {
		out.WriteString(s[end:match[0]])
		end = match[1]
		for rest := replacement; rest != ""; {
			piece, length := replacementPiece(rest, s, match)
			out.WriteString(piece)
			rest = rest[length:]
			if out.Len() > len(s)+growth {
				return "", false
			}
		}
	}
	return out.String() + s[end:], true
}

func replacementPiece(rest, s string, match []int) (piece string, length int) {
	if len(rest) < 2 || rest[0] != '\\' {
		return rest[:1], 1
	}
	group := strings.IndexByte("&123456789", rest[1])
	switch {
	case rest[1] == '\\':
		return `\`, 2
	case group < 0:
		return `\`, 1
	case 2*group >= len(match) || match[2*group] < 0:
		return "", 2
	default:
		return s[match[2*group]:match[2*group+1]], 2
	}
}

// Split returns the parts of s between matches. An empty match at either end, or directly after another, does not split.
func Split(s string, matches iter.Seq[[]int]) []string {
	var parts []string
	end := 0
	for match := range matches {
		if match[0] < len(s) && match[1] > end {
			parts = append(parts, s[end:match[0]])
			end = match[1]
		}
	}
	return append(parts, s[end:])
}
