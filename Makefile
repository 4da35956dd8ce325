VERSION ?= 0.1.0
DIST ?= dist
STATICCHECK = go run honnef.co/go/tools/cmd/staticcheck@v0.8.2
TEST = go test -race -count 1 -parallel 4 -timeout 30m

.PHONY: build run test lint bench dist clean

build:
	CGO_ENABLED=0 go build -trimpath -o bin/emotionfs ./cmd/emotionfs

run: build
	@scripts/install-packages run
	@scripts/demo bin/emotionfs

# Within a package, tests mostly wait for a simulated sensor. Those under test/
# go one package at a time, since the virtual machine needs the cores.
test:
	@scripts/install-packages test
	$(TEST) $$(go list ./... | grep -v /test/)
	$(TEST) -p 1 ./test/...

lint:
	@unformatted=$$(gofmt -l .) && test -z "$$unformatted" || { echo "gofmt would change: $$unformatted"; exit 1; }
	go vet ./...
	go vet -tags manpages ./cmd/emotionfs
	CGO_ENABLED=0 GOARCH=arm GOARM=6 go vet -trimpath ./...
	$(STATICCHECK) ./...
	$(STATICCHECK) -tags manpages ./cmd/emotionfs

bench:
	@scripts/install-packages test
	go test -run '^$$' -bench Decoder ./internal/board
	go test -run '^$$' -bench . -benchtime 1x ./test/mount
	go test -run '^$$' -bench . -benchtime 1x -timeout 30m ./test/record
	go test -run '^$$' -bench Flash -benchtime 5x ./test/usb

dist:
	scripts/dist $(DIST) $(VERSION)

clean:
	rm -rf bin dist
