# SPDX-License-Identifier: MIT
executable('share-image', 'share_image.c', dependencies : dep_glutil)
