package memory

const (
	// stepBytes is how much an account gathers before it claims, so that most statements never touch the budget.
	stepBytes = 64 << 10
	// largeBytes is how much an account has taken when it counts as large.
	largeBytes = 2 << 20
	// smallLoanBytes is how much an account may borrow of what the large ones leave.
	smallLoanBytes = 8 << 20
)

// Account is the working memory of one statement, transaction or connection. The zero Account, and a nil one, have no
// limit. It must not be copied while in use.
type Account struct {
	budget *Budget
	// Of what was taken since the last reset, unclaimed has not reached the budget.
	taken, unclaimed int64
	large            bool
	borrowed         int64
}

// Account returns an empty account.
func (b *Budget) Account() Account { return Account{budget: b} }

// Take must come before an allocation whose size a client chooses. It refuses with [schema.OutOfMemory] if that does
// not fit. Garbage needs no giving back, so a loop just takes what each turn allocates.
func (a *Account) Take(bytes int) error { return a.TakePaced(bytes, nil) }

// Pacer ends a statement that is cancelled or late, with an error from Pause.
type Pacer interface {
	Pause() error
}

// TakePaced is [Account.Take], but does not wait for a collection once the pacer, which may be nil, ends the statement.
func (a *Account) TakePaced(bytes int, pacer Pacer) error {
	if a == nil {
		return nil
	}
	a.unclaimed += int64(bytes)
	if a.unclaimed < stepBytes {
		return nil
	}
	return a.claim(pacer)
}

func (a *Account) claim(pacer Pacer) error {
	b, bytes := a.budget, a.unclaimed
	a.unclaimed = 0
	if b == nil {
		return nil
	}
	if bytes <= b.share(singleShare) && b.admit(pacer, func() bool {
		ceiling := b.share(smallShare)
		if a.taken+bytes >= largeBytes {
			a.enlarge()
			ceiling = b.largeCeiling()
		}
		fits := b.use()+bytes <= ceiling && (bytes < largeBytes || bytes+b.recent <= b.reading.largest)
		if fits {
			b.claim(bytes)
		}
		return fits
	}) {
		a.taken += bytes
		return nil
	}
	if pacer != nil {
		if err := pacer.Pause(); err != nil {
			return err
		}
	}
	return a.refuse(bytes)
}

// enlarge needs the budget's mu.
func (a *Account) enlarge() {
	if !a.large {
		a.large, a.budget.blurred = true, true
		a.budget.large++
	}
}

func (a *Account) refuse(bytes int64) error {
	use, limit := a.budget.Use()
	return refusal("the statement needs %s more, and the server uses %s of its %s", size(bytes), size(use), size(limit)).
		WithHint("Ask for or change fewer rows at a time, use shorter values, or raise --max-memory.")
}

// Borrow sets memory aside for use outside Go's heap, until [Account.Reset]. It returns how much: as near to most as
// fits, but no less than least.
func (a *Account) Borrow(least, most int64) (bytes int64, err error) {
	if a == nil || a.budget == nil {
		return most, nil
	}
	b := a.budget
	if !b.admit(nil, func() bool {
		mappable := b.reading.mappable - (b.outside() - b.reading.foreign)
		asLarge := min(b.largeCeiling()-b.use(), mappable-b.share(smallShare-writeShare))
		asSmall := min(b.share(smallShare)-b.use(), mappable, smallLoanBytes-a.borrowed)
		bytes = min(most, max(asLarge, asSmall))
		if bytes < least {
			return false
		}
		b.lent += bytes
		b.gauge.limitHeap(b.share(collectorShare) - b.outside())
		return true
	}) {
		return 0, a.refuse(least)
	}
	a.borrowed += bytes
	return bytes, nil
}

// Large reports whether the account has taken so much that scratch space which grew with it should be dropped, not kept
// for the next statement.
func (a *Account) Large() bool { return a != nil && a.large }

// Reset must come once what was taken is no longer held. The account can then be used again.
func (a *Account) Reset() {
	if a == nil {
		return
	}
	if b := a.budget; a.large || a.borrowed > 0 {
		b.mu.Lock()
		if a.large {
			b.large--
		}
		b.lent -= a.borrowed
		b.mu.Unlock()
	}
	*a = Account{budget: a.budget}
}
