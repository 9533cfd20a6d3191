package text

// matches reports whether row satisfies the operators of n.
func (r *searcher) matches(n *node, row uint32) bool {
	if n.children == nil {
		return r.clauses[n.pattern].points(row) > 0
	}
	matched := false
	for i := range n.children {
		if child := &n.children[i]; child.role == required || child.role == excluded {
			if r.matches(child, row) != (child.role == required) {
				return false
			}
			matched = matched || child.role == required
		}
	}
	for i := 0; i < len(n.children) && !matched; i++ {
		matched = n.children[i].role == alternative && r.matches(&n.children[i], row)
	}
	return matched
}

// cover marks a cheap set of clauses such that every match of n has one of them.
func (r *searcher) cover(n *node) {
	if n.children == nil {
		r.clauses[n.pattern].covers = true
		return
	}
	if child, _ := r.cheapestRequired(n); child != nil {
		r.cover(child)
		return
	}
	for i := range n.children {
		if n.children[i].role == alternative {
			r.cover(&n.children[i])
		}
	}
}

// coverCost returns the number of postings in the cover of n.
func (r *searcher) coverCost(n *node) int {
	if n.children == nil {
		return r.clauses[n.pattern].cost
	}
	child, cost := r.cheapestRequired(n)
	for i := 0; i < len(n.children) && child == nil; i++ {
		if n.children[i].role == alternative {
			cost += r.coverCost(&n.children[i])
		}
	}
	return cost
}

func (r *searcher) cheapestRequired(n *node) (cheapest *node, least int) {
	for i := range n.children {
		if child := &n.children[i]; child.role == required {
			if cost := r.coverCost(child); cheapest == nil || cost < least {
				cheapest, least = child, cost
			}
		}
	}
	return cheapest, least
}

// flat reports whether n is nothing but alternatives, so that a row with any of its patterns matches.
func (n *node) flat() bool {
	for i := range n.children {
		if child := &n.children[i]; child.role != alternative || !child.flat() {
			return false
		}
	}
	return true
}
