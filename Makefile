GO      ?= go
PREFIX  ?= /usr/local
DESTDIR ?=

# Some shells leave the ~ of PREFIX=~/.local to the program.
BINDIR := $(DESTDIR)$(PREFIX:~/%=$(HOME)/%)/bin

# Only this tree's own history counts: an unpacked copy may lie inside another repository.
COMMIT  := $(if $(wildcard .git),$(shell git describe --always --abbrev=12 --exclude '*' --dirty=.dirty 2>/dev/null))
VERSION := $(shell cat cmd/tidal-pg/VERSION)$(if $(COMMIT),+$(COMMIT))
STAMP   := -X main.commit=$(COMMIT)
DIST     = tidal-pg-$(VERSION)-$(shell $(GO) env GOOS)-$(shell $(GO) env GOARCH)

# Tests that need outside programs or git history are behind these build tags.
TAGS := clients,compat

# The tests of all packages share one binary, since it is slow to link. Vetting is left to lint.
TEST      := TIDAL_TEST_BINARY="$(CURDIR)/bin/tidal-pg" $(GO) test -vet=off
TEST_RACE := TIDAL_TEST_BINARY="$(CURDIR)/bin/tidal-pg-race" $(GO) test -vet=off -race

LINT_VERSION := v2.15.0
LINT         := bin/tools/$(LINT_VERSION)/golangci-lint

APIDIFF_VERSION := v0.0.0-20261121134650-e1094eeca1b5
APIDIFF         := bin/tools/$(APIDIFF_VERSION)/apidiff

# A folder for each released commit, with its source, its binary and its exported names.
RELEASES := $(addprefix bin/releases/,$(shell cat tests/harness/releases.txt))
API      := api-$(APIDIFF_VERSION)
MODULE   := github.com/tidal-pg/tidal-pg

NODE_PACKAGES := pg@8.23.1 knex@3.3.0 sequelize@6.37.8
# A file named for the versions, so that a change of one installs them again.
NODE_CLIENTS  := bin/tools/node/$(subst $() ,+,$(NODE_PACKAGES))

.PHONY: build test test-race test-long test-costly test-expressions test-clients compat compat-api compat-binary releases fuzz lint vet demo cluster-demo bench bench-cluster bench-go bench-scale bench-soak bench-orders bench-events bench-overload bench-report eval install dist test-dist clean

build:
	$(GO) build -ldflags '$(STAMP)' -o bin/tidal-pg ./cmd/tidal-pg

test: build
	$(TEST) ./...

# The detector slows code tenfold, so -short takes fewer seeds, and the long tests are left out in which one client
# loads or reads much, or one goroutine computes. The crash model is too slow for it.
UNRACED := /(tests/(limits|quality|costly|crash|workload|bench)|engine/(expr|ledger|schema)|sqlish/analytic/dialect|cmd/tidal-pg/internal|wire/internal)
LONE_CLIENT := ^Test(Import[A-Z]|MovieLens|SearchRanks|LongLists|ManyRows|ASelectThatDoesNotFit|AScanOfValues|SelectGivesBack|ExamplesInTheDocs|Demo|DeepSelects|EveryReadIsThat)
test-race:
	$(GO) build -race -ldflags -w -o bin/tidal-pg-race ./cmd/tidal-pg
	$(TEST_RACE) -short -timeout 20m -skip '$(LONE_CLIENT)' $$($(GO) list ./... | grep -v -E '$(UNRACED)')

test-long:
	$(GO) test -count 1 -v -run 'Ramp|KillsAtRandom' ./tests -long
	$(GO) test -count 1 -p 1 -v -timeout 30m ./tests/crash ./tests/limits ./tests/cluster -long

# Ten minutes of costly statements under a cap on memory. ARGS='-duration 1m -seed 7' changes them.
test-costly:
	$(GO) test -count 1 -v -timeout 0 ./tests/costly -duration 10m $(ARGS)

# Compares generated expressions with PostgreSQL, on a new seed. ARGS='-seed 7 -expressions 100 -statements select' changes that.
test-expressions: build
	$(TEST) -count 1 -v -timeout 0 -tags clients -run GeneratedExpressions ./tests/clients -seed 0 -expressions 5000 $(ARGS)

# FUZZTIME, 3m by default, is for each target.
fuzz:
	GO=$(GO) tests/fuzz.sh

# Without npm the node tests skip. No result is reused, since go test cannot see a client change.
test-clients: build $(if $(shell command -v npm),$(NODE_CLIENTS))
	$(TEST) -count 1 -tags clients ./tests/clients/...

$(NODE_CLIENTS):
	npm install --prefix "$(@D)" --no-save --no-package-lock --no-audit --no-fund --ignore-scripts $(NODE_PACKAGES)
	touch "$@"

# Checks that all that a release offered or stored still works.
compat: compat-api compat-binary

# apidiff exits with 0 whatever it finds, so its report decides.
compat-api: $(APIDIFF) $(RELEASES:=/$(API))
	$(APIDIFF) -m -w bin/$(API) $(MODULE)
	@for release in $(RELEASES); do \
		report=$$($(APIDIFF) -m -incompatible $$release/$(API) bin/$(API) 2>bin/apidiff.log) || { cat bin/apidiff.log; exit 1; }; \
		test -z "$$report" || { echo "Incompatible with the release $${release##*/}:"; echo "$$report"; exit 1; }; \
	done >&2

compat-binary: build releases
	$(TEST) -count 1 -tags compat ./tests/compat
	$(TEST) -count 1 -tags compat -run Upgrade ./tests/cluster

releases: $(RELEASES:=/tidal-pg)

# Without tests/, whose exported names are no promise. The folder gets its name only when it is whole.
$(RELEASES:=/source): bin/releases/%/source:
	@git cat-file -e '$*^{commit}' || { echo 'The release $* is built from git history: use a full clone.' >&2; exit 1; }
	rm -rf "$@.part" && mkdir -p "$@.part"
	git archive --output "$@.tar" $* . ':!tests'
	tar -xf "$@.tar" -C "$@.part" && rm "$@.tar"
	mv "$@.part" "$@"

$(RELEASES:=/tidal-pg): bin/releases/%/tidal-pg: | bin/releases/%/source
	$(GO) build -C "$(@D)/source" -buildvcs=false -ldflags '-X main.commit=$*' -o ../tidal-pg ./cmd/tidal-pg

$(RELEASES:=/$(API)): %/$(API): | %/source $(APIDIFF)
	cd "$*/source" && "$(abspath $(APIDIFF))" -m -w ../$(API).part $(MODULE)
	mv "$@.part" "$@"

lint: vet $(LINT)
	$(LINT) run --build-tags $(TAGS) ./...

vet:
	$(GO) vet -tags $(TAGS) ./...

# Each tool is installed at a version, which keeps its dependencies out of go.mod.
$(LINT):
	GOBIN="$(abspath $(@D))" $(GO) install github.com/golangci/golangci-lint/v2/cmd/golangci-lint@$(LINT_VERSION)

$(APIDIFF):
	GOBIN="$(abspath $(@D))" $(GO) install golang.org/x/exp/cmd/apidiff@$(APIDIFF_VERSION)

demo: build
	@bin/tidal-pg demo

cluster-demo: build
	@$(GO) run ./tests/cluster/demo

# tidal-pg beside its peers: over the wire with flags in ARGS, then in process with flags in INDEX_ARGS.
bench: build
	$(GO) run ./tests/bench/peers $(ARGS)
	$(GO) run ./tests/bench/indexes $(INDEX_ARGS)

bench-cluster: build
	$(GO) run ./tests/bench/cluster $(ARGS)

bench-orders: build
	$(GO) run ./tests/bench/orders $(ARGS)

bench-events: build
	$(GO) run ./tests/bench/events $(ARGS)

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

# The folder is checked before the build, which can take minutes.
install:
	@mkdir -p "$(BINDIR)" 2>/dev/null && test -w "$(BINDIR)" || { \
		echo 'Cannot write to $(BINDIR). Run one of:'; \
		echo '  make install PREFIX="$$HOME/.local"'; \
		echo '  make build && sudo install -D bin/tidal-pg "$(BINDIR)/tidal-pg"'; \
		exit 1; } >&2
	@$(MAKE) --no-print-directory build
	install -m 0755 bin/tidal-pg "$(BINDIR)/tidal-pg"
	@test -n "$(DESTDIR)" || case ":$$PATH:" in *":$(BINDIR):"*) ;; *) echo 'Add $(BINDIR) to your PATH.' ;; esac

# For this machine's platform only, since the binary holds C and C++.
dist:
	rm -rf bin/dist
	mkdir -p "bin/dist/$(DIST)"
	$(GO) build -trimpath -ldflags '-s -w $(STAMP)' -o "bin/dist/$(DIST)/tidal-pg" ./cmd/tidal-pg
	cp -R README.md CONTRIBUTING.md docs docs/tidal-pg.service "bin/dist/$(DIST)"
	chmod -R u=rwX,go=rX "bin/dist/$(DIST)"
	tar -C bin/dist --owner=0 --group=0 --numeric-owner --exclude=node_modules -czf "bin/dist/$(DIST).tar.gz" "$(DIST)"
	rm -r "bin/dist/$(DIST)"
	cd bin/dist && sha256sum "$(DIST).tar.gz" >SHA256SUMS

test-dist: dist
	tests/dist.sh bin/dist "$(VERSION)"

clean:
	rm -rf bin
