# Settings: PREFIX and DESTDIR for install; CORPUS, a folder of test files, for conformance and bench; ONLY for bench.
PREFIX ?= /usr/local
TESTS = $(sort $(shell find test -name '*.test.ts'))

PACKAGES = node_modules/.package-lock.json
BUILT = dist/built
# Folders are listed too, so that removing a file counts as a change.
SOURCES := $(shell find cmd lib native man) package.json tsconfig.json
TSX = node --import tsx

.PHONY: all deps demo test lint install uninstall conformance fuzz bench clean

all: $(BUILT)

$(PACKAGES): package-lock.json
	npm ci --ignore-scripts --include=dev --include=optional --no-audit --no-fund

$(BUILT): $(PACKAGES) $(SOURCES)
	npm run --silent build
	@touch $@

deps:
	@sh test/deps.sh

demo: all
	@$(TSX) test/demo/main.ts demo

test: deps all
	@unset MAKEFLAGS MAKELEVEL MFLAGS; $(TSX) --test --test-reporter=spec $(TESTS)

lint: all
	npx prettier --check cmd lib native test
	npx eslint .
	npx tsc --noEmit --incremental false --tsBuildInfoFile null

install uninstall: export INSTALL_PREFIX = $(PREFIX)
install uninstall: export INSTALL_DESTDIR = $(DESTDIR)
install uninstall: all
	@node dist/lib/setup/install.js $@

conformance: deps all
	$(TSX) test/conformance/main.ts "$(CORPUS)"

fuzz: deps all
	$(TSX) test/fuzz/main.ts

bench: deps all
	ONLY="$(ONLY)" $(TSX) test/bench/main.ts $(if $(CORPUS),"$(CORPUS)")

clean:
	rm -rf bin dist demo
