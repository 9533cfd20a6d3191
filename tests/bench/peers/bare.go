package main

import (
	"bytes"
	"encoding/json"
	"fmt"
	"net"
	"os"
	"regexp"
	"testing"

	"github.com/jackc/pgx/v5"
	"github.com/jackc/pgx/v5/pgproto3"

	"github.com/tidal-pg/tidal-pg/tests/bench/trial"
	"github.com/tidal-pg/tidal-pg/tests/harness"
)

var bareReadyLine = regexp.MustCompile(`listening on (\S+)\n`)

// startBare runs this program again as a server that answers every request with tidal-pg's page for one category.
func startBare(t testing.TB, tidal *pgx.Conn, category string) (process *harness.Process, url string) {
	page := tidal.PgConn().ExecParams(t.Context(), trial.Popular, [][]byte{[]byte(category)}, nil, nil, []int16{pgproto3.BinaryFormat}).Read()
	trial.Must(t, page.Err)
	rows, err := json.Marshal(page.Rows)
	trial.Must(t, err)
	self, err := os.Executable()
	trial.Must(t, err)
	command := harness.Program(t, self, "--bare")
	command.Stdin = bytes.NewReader(rows)
	process = harness.Launch(t, command)
	return process, "postgres://tidal@" + process.Await(bareReadyLine) + "/bare?sslmode=disable"
}

// serveBare serves the rows on its standard input until it is killed.
func serveBare() error {
	var rows [][][]byte
	if err := json.NewDecoder(os.Stdin).Decode(&rows); err != nil {
		return err
	}
	var page []pgproto3.BackendMessage
	for _, values := range rows {
		page = append(page, &pgproto3.DataRow{Values: values})
	}
	page = append(page, &pgproto3.CommandComplete{CommandTag: fmt.Appendf(nil, "SELECT %d", len(rows))})
	listener, err := net.Listen("tcp", "127.0.0.1:0")
	if err != nil {
		return err
	}
	fmt.Println("listening on", listener.Addr())
	for {
		socket, err := listener.Accept()
		if err != nil {
			return err
		}
		go answerBare(socket, page)
	}
}

// answerBare ends at the first error, which the client then sees as a closed connection.
func answerBare(socket net.Conn, page []pgproto3.BackendMessage) {
	defer socket.Close()
	backend := pgproto3.NewBackend(socket, socket)
	if _, err := backend.ReceiveStartupMessage(); err != nil {
		return
	}
	ready := &pgproto3.ReadyForQuery{TxStatus: 'I'}
	backend.Send(&pgproto3.AuthenticationOk{})
	backend.Send(ready)
	for err := backend.Flush(); err == nil; {
		var message pgproto3.FrontendMessage
		message, err = backend.Receive()
		switch message.(type) {
		case *pgproto3.Parse:
			backend.Send(&pgproto3.ParseComplete{})
		case *pgproto3.Bind:
			backend.Send(&pgproto3.BindComplete{})
		case *pgproto3.Execute:
			for _, reply := range page {
				backend.Send(reply)
			}
		case *pgproto3.Sync:
			backend.Send(ready)
			err = backend.Flush()
		}
	}
}
