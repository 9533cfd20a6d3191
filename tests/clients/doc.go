// Package clients checks the built binary through PostgreSQL's own tools and other outside programs.
//
// Its tests are behind the build tag "clients": run them with `make test-clients`. One whose program is not
// installed skips, unless CI is set.
package clients
