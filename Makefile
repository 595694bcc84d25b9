# Settings: PREFIX and DESTDIR for install; CORPUS, test folders for conformance or one for bench; ONLY for bench
# and the tests; QUICK, for a short bench; JOBS, the number of test files to run at once, for test and check.
PREFIX ?= /usr/local

PACKAGES = node_modules/.package-lock.json
BUILT = dist/built
# Folders are listed too, so that removing a file counts as a change.
SOURCES := $(shell find cmd lib native man) package.json tsconfig.json
TSX = node --import tsx
CACHE = node_modules/.cache/audio9
# Some tests run make themselves.
RUN_TESTS = unset MAKEFLAGS MAKELEVEL MFLAGS; $(TSX) test/main.ts

.PHONY: all deps demo test check durations lint install uninstall conformance fuzz bench clean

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
	@$(RUN_TESTS) all

# Lint of what has changed, and the quickest tests. ESLint's cache misses a fault that a changed type makes elsewhere.
check: ESLINT_FLAGS = --cache --cache-location $(CACHE)/eslint
check: deps lint
	@$(RUN_TESTS) quick

# The whole suite, timed. The times decide the order of test files, and which of them `check` runs.
durations: deps all
	@$(RUN_TESTS) record

# The build has checked the types.
lint: all
	npx prettier --check --cache --cache-location $(CACHE)/prettier cmd lib native test
	npx eslint $(ESLINT_FLAGS) .
	npx depcruise cmd lib native
	npx knip --no-progress --no-config-hints --config .knip.mjs

install uninstall: export INSTALL_PREFIX = $(PREFIX)
install uninstall: export INSTALL_DESTDIR = $(DESTDIR)
install uninstall: all
	@node dist/lib/setup/install.js $@

conformance: deps all
	$(TSX) test/conformance/main.ts $(CORPUS)

fuzz: deps all
	$(TSX) test/fuzz/main.ts

bench: deps all
	ONLY="$(ONLY)" $(TSX) test/bench/main.ts $(if $(CORPUS),"$(CORPUS)")

clean:
	rm -rf bin dist demo $(CACHE)
