/* GNU ld script, which swoop's scripts/setup installs as /usr/local/lib/libipopt.so.1.
   ipopt-sys uses the system's IPOPT only if a file of that name exists. Unlike a symbolic link,
   this one cannot make a program that was built for IPOPT 3.11 load a later version. */
INPUT(-lipopt)
