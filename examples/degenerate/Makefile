CFLAGS ?= -O2 -Wall

distance: distance.c

.PHONY: clean
clean:
	rm -f distance
