GO      ?= go
PREFIX  ?= /usr/local
DESTDIR ?=

# Tests that need outside programs are behind these build tags.
TAGS := clients

LINT_VERSION := v2.15.0
LINT         := bin/tools/$(LINT_VERSION)/golangci-lint

NODE_PG_VERSION := 8.23.1
NODE_PG         := bin/tools/node/pg-$(NODE_PG_VERSION)

.PHONY: build test test-race test-long test-clients fuzz lint vet demo bench bench-go bench-scale bench-soak bench-overload bench-report eval install clean

build:
	$(GO) build -o bin/tidal-pg ./cmd/tidal-pg

test:
	$(GO) test ./...

test-race:
	$(GO) test -race ./...

test-long:
	$(GO) test -count 1 -v -run 'Ramp|KillsAtRandom' ./tests -long
	$(GO) test -count 1 -p 1 -v -timeout 30m ./tests/crash ./tests/limits -long

# FUZZTIME, 3m by default, is for each target.
fuzz:
	GO=$(GO) tests/fuzz.sh

# Without npm the node test skips. No result is reused, since go test cannot see a client change.
test-clients: $(if $(shell command -v npm),$(NODE_PG))
	$(GO) test -count 1 -tags clients ./tests/clients/...

$(NODE_PG):
	npm install --prefix "$(@D)" --no-save --no-package-lock --no-audit --no-fund --ignore-scripts pg@$(NODE_PG_VERSION)
	touch "$@"

lint: vet $(LINT)
	$(LINT) run --build-tags $(TAGS) ./...

vet:
	$(GO) vet -tags $(TAGS) ./...

# Installed at a version, which keeps the linter's dependencies out of go.mod.
$(LINT):
	GOBIN="$(abspath $(@D))" $(GO) install github.com/golangci/golangci-lint/v2/cmd/golangci-lint@$(LINT_VERSION)

demo: build
	@bin/tidal-pg demo

# tidal-pg beside its peers: over the wire with flags in ARGS, then in process with flags in INDEX_ARGS.
bench: build
	$(GO) run ./tests/bench/peers $(ARGS)
	$(GO) run ./tests/bench/indexes $(INDEX_ARGS)

bench-scale: build
	$(GO) run ./tests/bench/scale $(ARGS)

bench-soak: build
	$(GO) run ./tests/bench/soak $(ARGS)

# One package at a time, so that benchmarks do not compete for cores.
bench-go:
	$(GO) test -p 1 -timeout 60m -run '^$$' -bench . -benchmem ./...

# Flags go in ARGS; ARGS=--help lists them.
bench-overload: build
	$(GO) run ./tests/bench/overload --chart docs/overload.svg $(ARGS)

# Needs PostgreSQL, to compare with. Flags go in ARGS.
bench-report: build
	$(GO) run ./tests/bench/report $(ARGS)

# Needs TIDAL_TEST_DATA. Flags go in ARGS here too.
eval: build
	$(GO) run ./tests/quality/eval $(ARGS)

install: build
	install -d "$(DESTDIR)$(PREFIX)/bin"
	install -m 0755 bin/tidal-pg "$(DESTDIR)$(PREFIX)/bin/tidal-pg"

clean:
	rm -rf bin
