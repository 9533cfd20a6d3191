package memory

// keptShare is where connections stop adding to what they keep, in percent of the limit. It leaves small statements
// their room.
const keptShare = 90

// Keep is [Account.Take] for memory that outlasts its statement. It always asks the budget, however few the bytes,
// since they add up.
func (a *Account) Keep(bytes int) error {
	if a == nil || a.budget == nil {
		return nil
	}
	b, wanted := a.budget, a.unclaimed+int64(bytes)
	a.unclaimed = 0
	if b.admit(nil, func() bool {
		fits := b.use()+wanted <= b.share(keptShare)
		if fits {
			b.claim(wanted)
		}
		return fits
	}) {
		return nil
	}
	return a.refuse(wanted)
}
