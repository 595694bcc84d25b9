PREFIX = /usr/local
DESTDIR =
CORPUS =
TESTS = $(sort $(shell find test -name '*.test.ts'))

PACKAGES = node_modules/.package-lock.json
BUILT = dist/built
# Folders are listed too, so that removing a file counts as a change.
SOURCES := $(shell find cmd lib native) package.json tsconfig.json
TSX = node --import tsx

.PHONY: all deps demo test lint conformance fuzz bench clean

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
	@$(TSX) --test --test-reporter=spec $(TESTS)

lint: all
	npx prettier --check cmd lib native test
	npx eslint .
	npx tsc --noEmit --incremental false --tsBuildInfoFile null

conformance: deps all
	$(TSX) test/conformance/main.ts "$(CORPUS)"

fuzz: deps all
	$(TSX) test/fuzz/main.ts

bench: deps all
	ONLY="$(ONLY)" $(TSX) test/bench/main.ts $(if $(CORPUS),"$(CORPUS)")

clean:
	rm -rf bin dist demo
