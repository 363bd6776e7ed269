"""The colours of clusters, for the plots and the explorer page alike."""

PALETTE = (
    "#1f6fd0",  # Blue.
    "#f28c13",  # Orange.
    "#149e5a",  # Green.
    "#d92b3a",  # Red.
    "#8e4fd1",  # Violet.
    "#12b5cb",  # Cyan.
    "#ee6fb8",  # Pink.
    "#9a5718",  # Brown.
    "#9bc41c",  # Lime.
    "#23308f",  # Navy.
    "#e3c000",  # Yellow.
    "#a3135f",  # Wine.
    "#006b63",  # Teal.
    "#7fa8ff",  # Sky.
    "#ff8266",  # Coral.
    "#55700a",  # Olive.
    "#d12fd6",  # Magenta.
    "#45d6a0",  # Mint.
)
"""The most distinct come first. None is near grey, so no cluster passes for noise."""

NOISE = "#c4c4c4"
