"""Items and their shape: exact columns, and lists, trees and terms as arrays."""
