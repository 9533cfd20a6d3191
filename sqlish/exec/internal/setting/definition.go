package setting

import (
	"maps"
	"math"
	"slices"
	"strconv"
	"strings"

	"github.com/tidal-pg/tidal-pg/engine/schema"
	"github.com/tidal-pg/tidal-pg/load"
)

// definition describes one name for SET and SHOW.
type definition struct {
	name        string
	initial     string
	description string
	// parse checks a value and returns it as SHOW prints it. A setting without one cannot be changed.
	parse func(value string) (string, error)
	// apply copies a value that parse returned to where statements read it.
	apply func(s *Values, value string)
	// reported is set for those that drivers track.
	reported bool
	// list is set for those that take several values.
	list bool
	// ignored are values that draw a warning and give the initial one. Tools set them as a matter of course, and
	// would be unusable if they were refused.
	ignored []string
	// follows names the setting that gives this one its value, unless a transaction sets its own.
	follows string
}

// Position is the setting that shows how far this node has applied the log.
const Position = "tidal.position"

const (
	settingSuperuser   = "is_superuser"
	settingIsolation   = "transaction_isolation"
	settingReadOnly    = "transaction_read_only"
	settingTimeout     = "statement_timeout"
	settingConnections = "max_connections"
	settingPath        = "search_path"
	settingTarget      = "tidal.latency_target"
	defaultPrefix      = "default_"
	noEffect           = "Accepted for compatibility; has no effect."
)

var (
	parseIsolation = oneOf("read committed", "read uncommitted", "repeatable read", "serializable")
	// Each read sees the latest commit, so nothing stronger than read committed can be promised.
	strongIsolation = []string{"repeatable read", "serializable"}
)

var definitions = []definition{
	{
		name: "application_name", parse: parseApplicationName, reported: true, description: "The name of the client program.",
		apply: func(s *Values, value string) {
			s.Application = value
			s.client.Rename(value)
		},
	},
	{name: "array_nulls", initial: "on", parse: onlyOn, description: "NULL in an array literal is a null element."},
	{name: "autovacuum", initial: "off", description: "There is nothing to vacuum."},
	{name: "backslash_quote", initial: "safe_encoding", parse: boolOr("safe_encoding"), description: noEffect},
	{name: "block_size", initial: "8192", description: "The size of a page in PostgreSQL, which tools multiply by."},
	{name: "bytea_output", initial: "hex", parse: oneOf("hex", "escape"), description: noEffect},
	{name: "check_function_bodies", initial: "on", parse: boolOr(), description: noEffect},
	{
		name: "client_encoding", initial: "UTF8", parse: parseEncoding, reported: true, description: "The client's character set.",
		apply: func(s *Values, value string) { s.Encoding, _ = FindEncoding(value) },
	},
	{
		name: "client_min_messages", initial: "notice", description: "The mildest notices that are sent.",
		parse: oneOf("debug5", "debug4", "debug3", "debug2", "debug1", "debug", "log", "info", "notice", "warning", "error"),
		apply: func(s *Values, value string) { s.minMessages = value },
	},
	{name: "DateStyle", initial: "ISO, MDY", parse: parseDateStyle, list: true, reported: true, description: "The format of dates."},
	{name: "deadlock_timeout", initial: "1s", parse: parseTimeout, description: "Has no effect: a deadlock is found at once."},
	{name: "default_table_access_method", initial: "heap", parse: anyText, description: noEffect},
	{name: "default_tablespace", parse: anyText, description: noEffect},
	{name: "default_transaction_deferrable", initial: "off", parse: boolOr(), description: noEffect},
	{
		name: defaultPrefix + settingIsolation, initial: "read committed", parse: parseIsolation, ignored: strongIsolation,
		description: "The isolation level of new transactions.",
	},
	{
		name: defaultPrefix + settingReadOnly, initial: "off", parse: boolOr(), reported: true,
		description: "Whether new transactions refuse writes.",
	},
	{name: "default_with_oids", initial: "off", parse: boolOr(), description: noEffect},
	{name: "enable_seqscan", initial: "on", parse: boolOr(), description: noEffect},
	{name: "escape_string_warning", initial: "on", parse: boolOr(), description: noEffect},
	{name: "extra_float_digits", initial: "1", parse: integerIn(-15, 3), description: "Has no effect: floats are always printed exactly."},
	{
		name: "idle_in_transaction_session_timeout", initial: "0", parse: parseTimeout,
		apply:       func(s *Values, value string) { s.IdleTimeout, _ = timeoutOf(value) },
		description: "The longest that a client may idle in a transaction; 0 is no limit.",
	},
	{name: "idle_session_timeout", initial: "0", parse: parseTimeout, description: noEffect},
	{name: "in_hot_standby", initial: "off", reported: true, description: "Whether the server is a read-only standby."},
	{name: "integer_datetimes", initial: "on", reported: true, description: "Times are integers in the binary format."},
	{
		name: "IntervalStyle", initial: "postgres", reported: true, description: "The format of intervals.",
		parse:   oneOf("postgres", "postgres_verbose", "sql_standard", "iso_8601"),
		ignored: []string{"postgres_verbose", "sql_standard", "iso_8601"},
	},
	{name: settingSuperuser, initial: "off", reported: true, description: "Whether the user is an admin."},
	{name: "jit", initial: "off", parse: boolOr(), description: noEffect},
	{name: "lc_collate", initial: "C", description: "Text is ordered by its bytes."},
	{name: "lc_ctype", initial: "C.UTF-8", description: "The locale that classifies characters."},
	{name: "lc_messages", initial: "C", parse: anyText, description: noEffect},
	{name: "lc_monetary", initial: "C", parse: anyText, description: noEffect},
	{name: "lc_numeric", initial: "C", parse: anyText, description: noEffect},
	{name: "lc_time", initial: "C", parse: anyText, description: noEffect},
	{
		name: "lock_timeout", initial: "0", parse: parseTimeout, description: "The longest wait for an advisory lock; 0 is no limit.",
		apply: func(s *Values, value string) { s.LockTimeout, _ = timeoutOf(value) },
	},
	{name: "maintenance_work_mem", initial: "64MB", parse: anyText, description: noEffect},
	{name: settingConnections, description: "The most clients that may be logged in; 0 without a server."},
	{name: "max_function_args", initial: "100", description: "The most arguments of a function."},
	{name: "max_identifier_length", initial: "63", description: "The longest name, in bytes."},
	{name: "max_index_keys", initial: "1", description: "The most columns in a key."},
	{name: "password_encryption", initial: "scram-sha-256", parse: oneOf("scram-sha-256"), description: "How passwords are stored."},
	{name: "plan_cache_mode", initial: "auto", parse: oneOf("auto", "force_generic_plan", "force_custom_plan"), description: noEffect},
	{name: "role", initial: "none", parse: oneOf("none"), description: "There is no other role to take."},
	{name: "row_security", initial: "on", parse: boolOr(), description: noEffect},
	{
		name: settingPath, initial: defaultPath, parse: parsePath, list: true,
		apply:       func(s *Values, value string) { s.Path, _ = schemasOf(value) },
		description: "The schemas in which a name is looked for. public always is.",
	},
	{name: "server_encoding", initial: "UTF8", reported: true, description: "The server's character set."},
	{name: "server_version", initial: "15.0 (tidal-pg)", reported: true, description: "The PostgreSQL version that clients should assume."},
	{name: "server_version_num", initial: "150000", description: "The same version as an integer."},
	{name: "session_authorization", parse: sameUser, reported: true, description: "The name of the user."},
	{name: "standard_conforming_strings", initial: "on", parse: onlyOn, reported: true, description: "A backslash in '...' is an ordinary character."},
	{
		name: settingTimeout, initial: "0", parse: parseTimeout, description: "The longest that a statement may run; 0 is no limit.",
		apply: func(s *Values, value string) { s.Timeout, _ = timeoutOf(value) },
	},
	{name: "synchronize_seqscans", initial: "on", parse: boolOr(), description: noEffect},
	{
		name: "synchronous_commit", initial: "on", parse: boolOr("local", "remote_write", "remote_apply"),
		apply:       func(s *Values, value string) { s.Async = value == "off" },
		description: "When off, a commit of signals alone is acknowledged before it is on disk.",
	},
	{name: "tcp_keepalives_count", initial: "0", parse: anyText, description: noEffect},
	{name: "tcp_keepalives_idle", initial: "0", parse: anyText, description: noEffect},
	{name: "tcp_keepalives_interval", initial: "0", parse: anyText, description: noEffect},
	{
		name: "tidal.ef_search", initial: automatic, parse: parseEfSearch,
		apply:       func(s *Values, value string) { s.EfSearch, _ = strconv.Atoi(value) },
		description: "How many candidates a vector search keeps in view; more is slower and misses less.",
	},
	{
		name: settingTarget, initial: noTarget, parse: parseTarget, apply: (*Values).applyTarget,
		description: "RETRIEVE and SEARCH also degrade while every such read waits longer than this.",
	},
	{
		name: "tidal.min_degradation_level", initial: load.Full.String(), parse: oneOf(levelNames()...),
		apply:       func(s *Values, value string) { s.MinLevel, _ = load.ParseLevel(value) },
		description: "The best level at which RETRIEVE and SEARCH run, whatever the load.",
	},
	{
		name: "tidal.min_position", initial: "0", parse: integerIn(0, math.MaxInt),
		apply:       func(s *Values, value string) { s.MinPosition, _ = strconv.ParseUint(value, 10, 64) },
		description: "Statements wait until this node has applied the log that far.",
	},
	{name: Position, description: "How far this node has applied the log."},
	{
		name: "TimeZone", initial: "UTC", parse: parseZone, reported: true, description: "The zone in which times are read and printed.",
		apply: func(s *Values, value string) { s.Zone, _ = loadZone(value) },
	},
	{name: "track_counts", initial: "off", description: "Scans and changes are not counted for each table."},
	{name: "transaction_deferrable", initial: "off", parse: boolOr(), description: noEffect},
	{
		name: settingIsolation, initial: "read committed", parse: parseIsolation, ignored: strongIsolation,
		follows: defaultPrefix + settingIsolation, description: "The isolation level of this transaction.",
	},
	{
		name: settingReadOnly, initial: "off", parse: boolOr(), follows: defaultPrefix + settingReadOnly,
		apply:       func(s *Values, value string) { s.ReadOnly = value == "on" },
		description: "Whether this transaction refuses writes.",
	},
	{name: "transaction_timeout", initial: "0", parse: parseTimeout, description: noEffect},
	{name: "work_mem", initial: "4MB", parse: anyText, description: noEffect},
	{name: "xmloption", initial: "content", parse: oneOf("content", "document"), description: noEffect},
}

// byKey finds a setting by its name in lower case.
var byKey = func() map[string]*definition {
	index := make(map[string]*definition, len(definitions))
	for i := range definitions {
		index[strings.ToLower(definitions[i].name)] = &definitions[i]
	}
	return index
}()

// find returns the setting with the given key. A dotted name outside "tidal." is the application's own.
func find(key string) (*definition, error) {
	if def, ok := byKey[key]; ok {
		return def, nil
	}
	if strings.Contains(key, ".") && !strings.HasPrefix(key, "tidal.") {
		return &definition{name: key, parse: anyText}, nil
	}
	return nil, Unknown(key)
}

// Unknown returns the error for a key that no setting has.
func Unknown(key string) error {
	return schema.Errorf(schema.UndefinedObject, `unrecognized configuration parameter "%s"`, key).
		Suggest(key, slices.Sorted(maps.Keys(byKey)))
}

func levelNames() []string {
	names := make([]string, load.Levels)
	for level := range names {
		names[level] = load.Level(level).String()
	}
	return names
}

// Name returns the spelling of a setting's name, given its key.
func Name(key string) string {
	if def, ok := byKey[key]; ok {
		return def.name
	}
	return key
}
