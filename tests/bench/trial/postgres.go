package trial

// PostgresSettings are the peer's best.
// Commits are as durable as tidal-pg's. All data stays in memory, no checkpoint falls in a round, and no time goes
// to replanning, compiling, or parallel workers on cores that the clients already fill.
var PostgresSettings = []string{
	"fsync=on", "synchronous_commit=on", "wal_level=minimal", "max_wal_senders=0", "wal_buffers=64MB",
	"shared_buffers=2GB", "work_mem=64MB", "maintenance_work_mem=1GB", "max_wal_size=16GB", "checkpoint_timeout=1h",
	"random_page_cost=1.1", "jit=off", "max_parallel_workers_per_gather=0", "plan_cache_mode=force_generic_plan",
}
