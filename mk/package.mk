# Packages, and the tests that need a Debian root of their own (and so must run as root).

.PHONY: dist deb deb-for-this-server test-install test-trixie test-arm64

RELEASE = $(shell sed -n 's/^  "version": "\(.*\)",/\1/p' META.json)
MAINTAINER = The ist developers <ist@example.org>
ROOTS = build/roots
THIS_SUITE = $(shell . /etc/os-release && echo $$VERSION_CODENAME)

# PGXN takes a zip. It holds the last commit.
dist:
	@mkdir -p build
	git archive --prefix=ist-$(RELEASE)/ --output=build/ist-$(RELEASE).zip HEAD

deb:
	@scripts/install-packages deb
	@$(MAKE) deb-for-this-server

deb-for-this-server: server-dependencies
	rm -rf build/deb && mkdir -p build/deb/source
	cp -R Makefile ist.control ist--*.sql README.md CHANGELOG.md docs mk src packaging/debian build/deb/source
	cp LICENSE build/deb/source/debian/copyright
	cd build/deb/source/debian && sed -i -e 's/@MAJOR@/$(MAJORVERSION)/; s/@MINOR@/$(VERSION)/; s/@RELEASE@/$(RELEASE)/' \
	  -e "s/@MAINTAINER@/$(MAINTAINER)/; s/@DATE@/$$(date -R)/" control changelog rules
	cd build/deb/source && MAKEFLAGS= dpkg-buildpackage --build=binary --no-sign
	lintian --fail-on error,warning build/deb/postgresql-$(MAJORVERSION)-ist_*.deb

test-install: deb
	rm -rf '$(ROOTS)/install'
	scripts/in-debian-root $(THIS_SUITE) '$(ROOTS)/install' test/roots/install

test-trixie:
	scripts/in-debian-root trixie '$(ROOTS)/trixie' test/roots/whole-suite

test-arm64:
	scripts/in-debian-root $(THIS_SUITE) '$(ROOTS)/arm64' test/roots/arm64
