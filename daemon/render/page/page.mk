# The compiler does not report what .incbin reads.
$(call objects,daemon/render/page/assets.c): $(wildcard daemon/render/page/assets/*)
