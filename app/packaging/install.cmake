# What `cmake --install` and the Debian package hold.
install(TARGETS rculmc)
install(DIRECTORY configs/ DESTINATION ${examples_destination} PATTERN __pycache__ EXCLUDE PATTERN *.so EXCLUDE)
install(FILES models/forward/external/rculmc_plugin.h TYPE INCLUDE)
install(FILES app/packaging/rculmc.1 DESTINATION ${CMAKE_INSTALL_MANDIR}/man1)
install(FILES app/packaging/rculmc.bash DESTINATION ${CMAKE_INSTALL_DATADIR}/bash-completion/completions RENAME rculmc)
install(FILES README.md TYPE DOC)
install(DIRECTORY docs TYPE DOC)

set(CPACK_GENERATOR DEB)
set(CPACK_STRIP_FILES ON)
set(CPACK_PACKAGE_CONTACT "The rculmc maintainers")
set(CPACK_DEBIAN_FILE_NAME DEB-DEFAULT)
set(CPACK_DEBIAN_PACKAGE_SECTION science)
set(CPACK_DEBIAN_PACKAGE_SHLIBDEPS ON)
# The programs that rculmc starts; dpkg-shlibdeps finds the libraries.
set(CPACK_DEBIAN_PACKAGE_DEPENDS "openmpi-bin, gnuplot-nox | gnuplot")
include(CPack)
