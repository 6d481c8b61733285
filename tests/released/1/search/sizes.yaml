parameters: {depth_of_cut: 1}
