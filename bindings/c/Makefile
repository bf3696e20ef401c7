# Builds and installs liblobstore, lobstore.h and lobstore.pc.

PREFIX ?= /usr/local
LIBDIR ?= $(PREFIX)/lib
# "release" or "dev"
PROFILE ?= release
CARGO_FLAGS ?=

CARGO_TARGET_DIR ?= $(CURDIR)/../../target
BUILT := $(CARGO_TARGET_DIR)/$(patsubst dev,debug,$(PROFILE))
VERSION = $(shell cargo pkgid | sed 's/.*[@\#]//')

.PHONY: library install header

library:
	cargo build --locked --profile $(PROFILE) --target-dir "$(CARGO_TARGET_DIR)" $(CARGO_FLAGS)

install: library
	install -d "$(DESTDIR)$(PREFIX)/include" "$(DESTDIR)$(LIBDIR)/pkgconfig"
	install -m 644 include/lobstore.h "$(DESTDIR)$(PREFIX)/include"
	install -m 644 "$(BUILT)/liblobstore.a" "$(DESTDIR)$(LIBDIR)"
	install -m 755 "$(BUILT)/liblobstore.so" "$(DESTDIR)$(LIBDIR)"
	sed -e 's|@PREFIX@|$(PREFIX)|' -e 's|@LIBDIR@|$(LIBDIR)|' -e 's|@VERSION@|$(VERSION)|' \
		lobstore.pc.in >"$(DESTDIR)$(LIBDIR)/pkgconfig/lobstore.pc"

header:
	cargo run --quiet --example header >include/lobstore.h.new
	mv include/lobstore.h.new include/lobstore.h
