package engine

import "github.com/tidal-pg/tidal-pg/engine/internal/memory"

// Account is working memory that counts against [Options.MaxMemory]. A layer above the engine calls its Take before an
// allocation whose size a client chooses, and its Reset once it holds none of that any longer. It serves one goroutine
// at a time, and a nil one has no limit.
type Account = memory.Account
