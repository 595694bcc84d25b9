.POSIX:
.PHONY: all lint clean

all: node_modules/.package-lock.json
	npm run --silent build

node_modules/.package-lock.json: package-lock.json
	npm ci --ignore-scripts --include=dev

lint: all
	npx prettier --check cmd lib native test
	npx eslint .
	npx tsc --noEmit --incremental false --tsBuildInfoFile null

clean:
	rm -rf bin dist
