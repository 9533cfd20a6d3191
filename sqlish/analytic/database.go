package analytic

import (
	"errors"
	"fmt"
	"sync"

	duckdb "github.com/duckdb/duckdb-go-bindings"

	"github.com/tidal-pg/tidal-pg/engine/schema"
	"github.com/tidal-pg/tidal-pg/sqlish/analytic/dialect"
	"github.com/tidal-pg/tidal-pg/sqlish/analytic/internal/foreign"
)

const maxIdleConnections = 8

var openingOptions = map[string]string{
	"threads":                      "1", // the caller's
	"autoinstall_known_extensions": "false",
	"autoload_known_extensions":    "false",
	"allow_community_extensions":   "false",
	// Nothing is stored, so one statement's internal error cannot have damaged what the next one reads.
	"disable_database_invalidation": "true",
}

// lockDown stands behind the translator, which prints nothing that these settings would refuse.
var lockDown = []string{
	"SET GLOBAL temp_directory = ''",
	"SET GLOBAL allow_persistent_secrets = false",
	"SET GLOBAL enable_external_access = false",
	"SET GLOBAL disabled_filesystems = 'LocalFileSystem'",
	"SET GLOBAL lock_configuration = true",
}

// database is an open DuckDB.
type database struct {
	handle duckdb.Database
	idle   []*connection
}

func openDatabase(memoryBytes int64) (*database, error) {
	var config duckdb.Config
	defer duckdb.DestroyConfig(&config)
	if duckdb.CreateConfig(&config) == duckdb.StateError {
		return nil, errors.New("no memory for its configuration")
	}
	for name, value := range openingOptions {
		if duckdb.SetConfig(config, name, value) == duckdb.StateError {
			return nil, fmt.Errorf("option %s was refused", name)
		}
	}
	db := &database{}
	var message string
	if duckdb.OpenExt(":memory:", &db.handle, config, &message) == duckdb.StateError {
		return nil, errors.New(message)
	}
	if err := db.setUp(memoryBytes); err != nil {
		db.close()
		return nil, err
	}
	return db, nil
}

func (db *database) setUp(memoryBytes int64) error {
	conn, err := db.connect()
	if err != nil {
		return err
	}
	defer conn.close()
	if err := errors.Join(registerScan(conn), registerFunctions(conn, dialect.GoFunctions())); err != nil {
		return err
	}
	statements := append([]string{
		"SET GLOBAL TimeZone = 'UTC'",       // for good: DuckDB's zone data is not Go's, so Go does all that needs a zone
		"SET GLOBAL Calendar = 'gregorian'", // the default follows the host's locale
	}, dialect.Setup()...)
	// DuckDB's own limit is for where the threads cannot count its buffers. Elsewhere it must be out of reach, since DuckDB
	// counts a buffer that it was refused as in use for good.
	memoryBytes += 2 * quickSeats * smallLoanBytes
	if foreign.CountsBuffers {
		memoryBytes = 1 << 56
	}
	statements = append(statements, fmt.Sprintf("SET GLOBAL memory_limit = '%dB'", memoryBytes))
	for _, statement := range append(statements, lockDown...) {
		if err := conn.exec(statement); err != nil {
			return fmt.Errorf("%s: %w", statement, err)
		}
	}
	return nil
}

func (db *database) connect() (*connection, error) {
	if last := len(db.idle) - 1; last >= 0 {
		conn := db.idle[last]
		db.idle = db.idle[:last]
		return conn, nil
	}
	conn := &connection{db: db}
	if duckdb.Connect(db.handle, &conn.handle) == duckdb.StateError {
		return nil, schema.Errorf(schema.Internal, "could not connect to the engine for SELECT")
	}
	return conn, nil
}

// close leaves the connections that are in use working: the last of them frees the database.
func (db *database) close() {
	for _, conn := range db.idle {
		conn.close()
	}
	db.idle = nil
	duckdb.Close(&db.handle)
}

// connection runs one statement at a time, for any client.
type connection struct {
	db *database

	// mu lets a statement be interrupted while its thread may be closing the connection.
	mu          sync.Mutex
	handle      duckdb.Connection
	interrupted bool
}

func (c *connection) interrupt() {
	c.mu.Lock()
	defer c.mu.Unlock()
	c.interrupted = true
	duckdb.Interrupt(c.handle)
}

func (c *connection) exec(statement string) error {
	var result duckdb.Result
	defer duckdb.DestroyResult(&result)
	if duckdb.Query(c.handle, statement, &result) == duckdb.StateError {
		return errors.New(duckdb.ResultError(&result))
	}
	return nil
}

func (c *connection) close() {
	c.mu.Lock()
	handle := c.handle
	c.handle = duckdb.Connection{}
	c.mu.Unlock()
	duckdb.Disconnect(&handle)
}
